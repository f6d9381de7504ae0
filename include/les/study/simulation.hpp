#pragma once

#include <span>

#include "les/farm/tasks.hpp"
#include "les/study/scenario.hpp"
#include "les/study/study.hpp"

namespace les::study {

/// How close a fit comes to the design that made its data.
struct Recovery {
  double sensitivity = 0;  ///< the share of important features that are selected
  double specificity = 0;  ///< the share of the others that are not; NaN when there are none
  double model_error = 0;  ///< (b - b*)' Sigma (b - b*)
};
Recovery measure_recovery(const Scenario& scenario, const solver::Fit& fit);

/// Whether each replicate draws a tuning set beside its training set.
bool needs_tuning_set(const Study& study);

/// The paper's simulation study. Collective over all teams of `runner`.
StudyResult run_simulation(const parallel::Team& team, std::span<const Scenario> scenarios,
                           const Study& study, farm::TaskRunner& runner);

}  // namespace les::study
