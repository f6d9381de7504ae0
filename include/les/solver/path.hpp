#pragma once

#include <functional>

#include "les/solver/pace.hpp"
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
/// `count` lambdas from there, as deep as the settings say. Collective, but ranks may differ by rounding.
std::vector<double> lambda_grid(const Problem& problem, const Settings& settings, double shape, Index count);

/// Whether the fit has more features or groups than the settings allow.
bool is_too_large(const Problem& problem, const Settings& settings, const Fit& fit);

/// The fits of one shape so far, with all that is needed to go on. The same on every rank of the team.
struct PathState {
  std::vector<Fit> fits;  ///< by falling lambda
  double last_lambda = 0;
  SparseVector last;       ///< the solution there, standardised and by global column
  bool separated = false;  ///< the last fit puts every row in its own class
  bool ended = false;      ///< so nearly perfectly that smaller lambdas only inflate the coefficients
  Counts counts;

  /// A penalty that is not convex first walks a lasso path, for places to start from.
  struct Start {
    SparseVector b;  ///< as `last`
    double loss = 0;

    template <class Archive>
    void fields(Archive& archive) {
      archive(b, loss);
    }
  };
  std::vector<Start> starts;
  bool has_all_starts = false;
  bool limited_by_rounding = false;  ///< that is why some fit has not converged

  bool is_capped = false;  ///< the next fit has more features or groups than the settings allow

  double earlier_lambda = 0;  ///< of the solution before the last, if there is one
  SparseVector earlier;
  Pace pace;

  [[nodiscard]] bool is_finished(Index n_lambdas) const {
    return ended || is_capped || std::ssize(fits) >= n_lambdas;
  }

  /// Without the members from `starts` on, which the first checkpoints lack: whoever saves a state puts them
  /// last.
  template <class Archive>
  void fields(Archive& archive) {
    archive(fits, last_lambda, last, separated, ended, counts);
  }
};

struct PathRequest {
  double shape = 0;
  std::span<const double> lambdas;  ///< the whole grid, falling
  bool with_df = false;
  Index stretch = std::numeric_limits<Index>::max();      ///< the most lambdas to solve in one call
  std::function<void(Index done)> on_fit = [](Index) {};  ///< called on every rank
};

/// Takes an unfinished path one stretch further, and returns the new fits, each certified over all columns.
/// A penalty that is not convex gets none until it has its starts, and then fills its grid from the end,
/// whatever the limits on size.
/// The result depends on `state` and the arguments alone. Collective.
std::span<Fit> extend_path(const Problem& problem, const Settings& settings, const PathRequest& request,
                           PathState& state);

}  // namespace les::solver
