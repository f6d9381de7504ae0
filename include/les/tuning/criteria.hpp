#pragma once

#include "les/tuning/tuner.hpp"

namespace les::tuning {

bool is_criterion(Rule rule);
inline bool is_cross_validation(Rule rule) {
  return rule == Rule::kCv || rule == Rule::kCvOneSe;
}

/// Adds the columns bic, ebic, aic and gcv, for fits with df on n rows and p penalised features.
void add_criteria(Path& path, model::Family family, Index n, Index p);

/// Applies a rule to a path that has the columns it needs.
Selection choose(std::shared_ptr<const Path> path, Rule rule, Index n);

}  // namespace les::tuning
