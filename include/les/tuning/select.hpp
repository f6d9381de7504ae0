#pragma once

#include "les/tuning/search.hpp"

namespace les::tuning {

/// Applies each of the plan's rules to one grid, or to a guided search of its own. Collective, as is the
/// next.
std::vector<Choice> select_plain(Problems& problems, const solver::Settings& settings, const Plan& plan,
                                 farm::TaskRunner& runner, const std::string& stage);

/// Adaptive LES: for each rule, a second grid whose weights come from the LES fit that the rule chose.
std::vector<Choice> select_adaptive(Problems& problems, const solver::Settings& settings, const Plan& plan,
                                    farm::TaskRunner& runner);

}  // namespace les::tuning
