#pragma once

#include "les/solver/degrees_of_freedom.hpp"
#include "les/solver/path.hpp"

namespace les::solver {

/// Walks a stretch of a path on one form of a problem, and turns its solutions into fits. Lambdas and states
/// are in the data's units. It stops short where a compressed design is too coarse. Every call is collective.
class Walk {
 public:
  Walk(const Problem& problem, const Settings& settings, double shape, bool with_df,
       std::function<void(Index done)> on_fit);

  /// Down the lambdas from where `state` ends, each fit starting from the ones before.
  void descend(std::span<const double> lambdas, PathState& state);
  /// For a penalty of which zero is always a local minimum: up the lambdas, which are falling, each fit
  /// starting from the one before or from whichever of the state's starts has the lowest objective.
  void ascend(std::span<const double> lambdas, PathState& state);

  /// In the order in which they were made. Notes in `state` when rounding kept one from converging.
  [[nodiscard]] std::vector<Fit> fits(PathState& state) const;
  [[nodiscard]] std::vector<PathState::Start> as_starts() const;
  [[nodiscard]] Counts counts() const {
    return {.rounds = descent_.rounds(), .factorizations = descent_.factorizations()};
  }

 private:
  struct Step {
    Agreed lambda;
    std::optional<double> wanted;  // the lambda as it was asked for; none for a step on the way
  };
  struct PathPoint {
    Solution solution;
    std::optional<double> wanted;
    Agreed df = kNotComputed;
  };

  [[nodiscard]] const parallel::Team& team() const { return problem_.team(); }
  [[nodiscard]] Agreed in_own_unit(double lambda) const;
  [[nodiscard]] SparseVector gathered(SparseVector b) const;
  [[nodiscard]] SparseVector own_part(const SparseVector& all) const;
  [[nodiscard]] std::vector<Step> plan_steps(std::span<const double> lambdas, Agreed from) const;
  [[nodiscard]] std::vector<Agreed> unit_penalties(std::span<const SparseVector> starts);
  [[nodiscard]] bool needs_df(std::size_t index) const;
  bool add_point(const Step& step, Agreed next_lambda);
  void await_check(std::size_t index);
  void note_separation(PathState& state) const;
  void verify();
  [[nodiscard]] bool exceeds_limits(const PathPoint& point) const;
  void cap(PathState& state);
  void complete_df();
  void leave_position(PathState& state) const;

  const Problem& problem_;
  const Settings& settings_;
  double shape_;
  model::Rescaled rescaled_;
  Agreed lambda_unit_;
  bool with_df_;
  std::function<void(Index)> on_fit_;
  Descent descent_;
  DegreesOfFreedom df_;
  std::optional<Agreed> earlier_df_;  // of the fit before this stretch
  bool is_descending_ = true;
  std::vector<PathPoint> points_;
  std::vector<Screen::Pending> pending_;
  std::vector<std::size_t> pending_points_;
};

}  // namespace les::solver
