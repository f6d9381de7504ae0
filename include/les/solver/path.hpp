#pragma once

#include <functional>

#include "les/solver/problem.hpp"

namespace les::solver {

/// The end of a default grid, over its start.
inline double default_lambda_ratio(Index n, Index p) {
  return n < p ? 0.01 : 0.001;
}
double default_lambda_ratio(const Problem& problem);
/// From `top` down to ratio * top.
std::vector<double> log_spaced(double top, double ratio, Index count);
/// The least lambda at which every penalised coefficient is zero; 1 if that holds for all. Collective.
double lambda_max(const Problem& problem, const Settings& settings, double shape);

/// The fits of one shape so far, with all that is needed to go on. The same on every rank of the team.
struct PathState {
  std::vector<Fit> fits;
  double last_lambda = 0;
  Sparse last;             ///< the solution there, in the solver's own terms and by global column
  bool separated = false;  ///< the last fit puts every row in its own class
  bool ended = false;      ///< so nearly perfectly that smaller lambdas only inflate the coefficients
  Counts counts;

  template <class Archive>
  void fields(Archive& archive) {
    archive(fits, last_lambda, last, separated, ended, counts);
  }
};

struct PathRequest {
  double shape = 0;
  std::span<const double> lambdas;  ///< falling
  bool with_df = false;
  std::function<void(Index done)> on_fit;  ///< called on every rank
};

/// Adds the fits for these lambdas, each certified over all columns. The result depends on `state` and the
/// arguments alone. A penalty that is not convex must be given its whole grid at once. Collective.
void extend_path(const Problem& problem, const Settings& settings, const PathRequest& request,
                 PathState& state);

}  // namespace les::solver
