#pragma once

#include "les/model/penalty.hpp"

namespace les::model {

std::unique_ptr<Penalty> make_les(double alpha);
std::unique_ptr<Penalty> make_lasso(double unused);
std::unique_ptr<Penalty> make_group_lasso(double unused);
std::unique_ptr<Penalty> make_sparse_group_lasso(double mix);
std::unique_ptr<Penalty> make_group_bridge(double power);
std::unique_ptr<Penalty> make_linf(double unused);

}  // namespace les::model
