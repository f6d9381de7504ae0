#pragma once

#include <vector>

#include "les/solver/fit.hpp"
#include "les/tuning/plan.hpp"

namespace les::tuning {

/// The model with no features: only the intercept, the covariates and the offset.
struct NullModel {
  solver::Fit fit;
  model::Scores cv{};       ///< on the plan's folds, if it has any
  model::Scores holdout{};  ///< likewise on its holdout set
};

/// Fits it to these training rows, and anew to each fold's. A path's first fit would not do, since a fold may
/// select features there. Reads nothing of X. Not collective.
NullModel fit_null_model(const data::Dataset& dataset, const std::vector<Index>& rows,
                         const model::FamilyTraits& family, const Plan& plan);

}  // namespace les::tuning
