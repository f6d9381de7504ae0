#pragma once

#include "les/tuning/folds.hpp"
#include "les/tuning/problems.hpp"

namespace les::tuning {

/// How many shapes the grid of these settings has.
Index count_shapes(const solver::Settings& settings);

/// The shapes, rising, and each one's lambdas, falling.
struct Grid {
  /// Fills in the defaults from the whole training data. Collective over `everyone`, the ranks of all teams,
  /// which get the same grid.
  Grid(const solver::Problem& problem, const solver::Settings& settings, Conventions conventions,
       const parallel::Team& everyone);

  std::vector<double> shapes;
  std::vector<std::vector<double>> lambdas;
};

/// A grid of fits with everything that the plan's rules need, as one stage of tasks: a path for each shape on
/// the training rows, on each fold, and on each perturbed response of the randomised trace.
struct GridJob {
  const solver::Settings& settings;
  const Plan& plan;
  const Folds* folds = nullptr;                     ///< when a rule cross-validates
  std::vector<std::vector<double>> fold_weights{};  ///< group weights for each fold, if they differ
};
Path fit_grid(Problems& problems, const GridJob& job, farm::TaskRunner& runner, const std::string& stage);

}  // namespace les::tuning
