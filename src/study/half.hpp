#pragma once

#include <functional>
#include <vector>

#include "les/solver/path.hpp"

namespace les::study {

/// The lasso, on the features that `settings` penalise. Every penalty comes to that on groups of one.
solver::Settings as_lasso(solver::Settings settings, const data::Groups& groups);

/// What a half kept, rising. Checkpoints hold it, so its layout is part of their format.
struct HalfRecord {
  std::vector<Index> groups;
  std::vector<Index> features;
  bool is_explained = false;
  Index unconverged = 0;

  template <class Archive>
  void fields(Archive& archive) {
    archive(groups, features, is_explained, unconverged);
  }
};

/// One half of the rows, and the paths that are walked down it. Every call is collective, and gives every
/// rank the same lists.
class Half {
 public:
  /// `y` must outlive this. `on_fit` is called on every rank after each fit.
  Half(const solver::TeamData& team_data, const std::vector<Index>& rows, std::span<const double> y,
       const solver::Settings& settings, std::function<void()> on_fit);

  /// The first groups and the first features, within their budgets. Overlapping groups need their `hurdles`.
  HalfRecord keep(double shape, Index group_budget, Index feature_budget, std::span<const double> hurdles);
  /// The features that the lasso's path meets before they number more than `budget`.
  std::vector<Index> first_features(Index budget);
  [[nodiscard]] const solver::TrainingSet& training() const { return training_; }

 private:
  using ItemsOf = std::function<std::vector<Index>(const solver::Fit&)>;

  /// The disjoint groups that the penalty's path meets before they number more than `budget`.
  std::vector<Index> first_groups(double shape, Index budget);
  /// The same for groups that overlap, on the lasso's path. A feature enters for all of its groups at once,
  /// but counts for each only from the lambda at which it would clear that group's own hurdle.
  std::vector<Index> first_overlapping_groups(Index budget, std::span<const double> hurdles);

  [[nodiscard]] const parallel::Team& team() const { return plain_.team(); }
  [[nodiscard]] std::vector<Index> penalized_features(const solver::Fit& fit) const;
  [[nodiscard]] std::vector<double> grid(const solver::Problem& problem, const solver::Settings& settings,
                                         double shape, Index count) const;
  std::span<solver::Fit> extend(const solver::Problem& problem, const solver::Settings& settings,
                                solver::PathRequest request, solver::PathState& state);
  std::vector<Index> first_met(const solver::Problem& problem, const solver::Settings& settings, double shape,
                               Index budget, const ItemsOf& items_of);

  const solver::Settings& settings_;
  std::function<void()> on_fit_;
  solver::TrainingSet training_;
  std::span<const double> y_;
  solver::Problem plain_;
  Index unconverged_ = 0;
};

}  // namespace les::study
