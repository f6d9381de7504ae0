#pragma once

#include "les/solver/problem.hpp"
#include "les/tuning/plan.hpp"

namespace les::tuning {

/// How many shapes the grid of these settings has.
Index count_shapes(const solver::Settings& settings);

/// The shapes and lambdas of the settings, with defaults from the whole training data. Each call is
/// collective over `everyone`, the ranks of all teams, which get the same numbers.
class Grid {
 public:
  Grid(const solver::Problem& problem, const solver::Settings& settings, Conventions conventions,
       const parallel::Team& everyone);

  /// The size of the linear predictor, which default alphas are divided by.
  [[nodiscard]] double alpha_scale() const { return alpha_scale_; }
  /// Rising.
  [[nodiscard]] std::vector<double> shapes() const;
  /// Falling.
  [[nodiscard]] std::vector<double> lambdas(double shape) const;
  /// Whether every group is a single feature, so that alpha only rescales the default lambdas.
  [[nodiscard]] bool alpha_is_idle() const;

 private:
  const solver::Problem& problem_;
  const solver::Settings& settings_;
  const parallel::Team& everyone_;
  double alpha_scale_;
};

}  // namespace les::tuning
