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

/// Whether the path has what a rule goes by.
bool can_judge(const Path& path, Rule rule);
/// What a rule goes by, for each fit.
const std::vector<double>& errors_for(const Path& path, Rule rule);
/// The fit with the least of those, among the ones that the rule may choose.
std::optional<Index> best_fit(const Path& path, Rule rule, Index n);
/// What a difference of such errors is relative to.
double error_scale(Rule rule, double error);

/// Applies a rule to a path that has the columns it needs.
Choice choose(std::shared_ptr<const Path> path, Rule rule, Index n);

/// Whether the choice has the largest of several shapes, and that is clearly better than the others.
bool still_improves_at_largest_shape(const Choice& choice, Index n);

}  // namespace les::tuning
