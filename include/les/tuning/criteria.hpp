#pragma once

#include "les/tuning/tuner.hpp"

namespace les::tuning {

bool is_criterion(Rule rule);
inline bool is_cross_validation(Rule rule) {
  return rule == Rule::kCv || rule == Rule::kCvOneSe;
}

/// Adds the columns bic, ebic, aic and gcv, for fits with df on n rows, p penalised features and
/// covariates of this rank.
void add_criteria(Path& path, const model::FamilyTraits& family, Index n, Index p, Index covariate_rank);

/// Applies a rule to a path that has the columns it needs.
Choice choose(std::shared_ptr<const Path> path, Rule rule, Index n);

/// Whether the choice has the largest of several shapes, and that is clearly better than the others.
bool still_improves_at_largest_shape(const Choice& choice, Index n);

}  // namespace les::tuning
