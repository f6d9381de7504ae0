#pragma once

#include "les/solver/path.hpp"
#include "les/tuning/folds.hpp"
#include "les/tuning/grid.hpp"
#include "les/tuning/problems.hpp"

namespace les::tuning {

/// What to fit, and what the fits will be judged by.
struct SearchJob {
  const solver::Settings& settings;
  const Plan& plan;
  const Folds* folds = nullptr;                     ///< when a rule cross-validates
  std::vector<std::vector<double>> fold_weights{};  ///< group weights for each fold, if they differ
};

/// One path, finished or not. Only the training rows' own paths keep their coefficients.
struct PathRecord {
  solver::PathState state{};
  std::vector<model::Scores> scores{};  ///< on the fold or the holdout set
  std::vector<double> responses{};      ///< to the perturbation
  std::vector<Index> runaways{};        ///< of a fold
  bool is_current = false;              ///< else the first release began it

  template <class Archive>
  void fields(Archive& archive) {
    archive(state, scores, responses);
    archive.added_later(runaways, state.starts, state.has_all_starts, state.limited_by_rounding, is_current);
    archive.added_later(state.is_capped, state.earlier_lambda, state.earlier, state.pace);
    archive.added_later(state.counts.collectives);
  }
};

/// For each of some shapes, the paths that the plan's rules need: on the training rows, on each fold, and on
/// each perturbed response of the randomised trace. They grow as tasks of a runner. Every call but the
/// accessors is collective over all of its teams.
class PathSet {
 public:
  struct ShapePaths {
    double shape;
    std::vector<double> lambdas;      ///< the whole grid
    std::vector<PathRecord> records;  ///< the training rows', then the folds', then the perturbations'
    bool is_copy = false;             ///< of the first shape's

    [[nodiscard]] const solver::PathState& whole() const { return records.front().state; }
  };
  struct Target {
    Index shape;   ///< a place in shapes()
    Index length;  ///< in lambdas
  };

  PathSet(Problems& problems, const SearchJob& job, farm::TaskRunner& runner);

  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] const std::vector<ShapePaths>& shapes() const { return shapes_; }
  /// Returns its place.
  Index add_shape(double shape);
  /// `stage` is unique within the job. A penalty that is not convex always walks its whole grid.
  void extend(const std::string& stage, std::vector<Target> targets);
  /// Whether a shape's paths have reached this length, or an end before it.
  [[nodiscard]] bool is_finished(Target target) const;

  /// From now on extend grows only the paths of this many folds; or with 0, all paths again.
  void race_on(Index folds) { racing_folds_ = folds; }
  [[nodiscard]] bool is_racing() const { return racing_folds_ > 0; }
  /// For each lambda so far, the mean of the racing folds' held-out errors by a measure.
  [[nodiscard]] std::vector<double> race_errors(Index place, const model::Measure& measure) const;

  /// The fits so far of these shapes, in this order, with all that the rules need. Its counts include the
  /// work on shapes that lost a race.
  [[nodiscard]] Path summarize(std::span<const Index> places) const;

 private:
  static constexpr Index kPerturbations = 5;
  static constexpr double kNoFit = std::numeric_limits<double>::infinity();
  /// Adds to the record what is kept of some new fits, which stand at this place of the path.
  using Keep = std::function<void(std::span<solver::Fit>, Index place, PathRecord&)>;

  [[nodiscard]] Index n_variants() const { return 1 + n_folds_ + n_perturbations_; }
  void run(const std::string& stage, std::span<const Target> targets, Index first_variant, Index end_variant);
  void review_old_records(std::vector<PathRecord>& records, const farm::TaskRunner::Work& work);
  void copy_first_shape(ShapePaths& to) const;
  PathRecord fit_one(Index variant, Target target, farm::Task& task);
  PathRecord walk(const solver::Problem& problem, const solver::Settings& settings, Index variant,
                  Target target, farm::Task& task, const Keep& keep) const;
  [[nodiscard]] std::vector<double> perturbation(Index which) const;
  [[nodiscard]] std::vector<double> responses(const std::vector<double>& noise,
                                              std::span<const solver::Fit> fits) const;

  void add_shape_to(const ShapePaths& paths, Path& path) const;
  void add_randomized_df(const ShapePaths& paths, std::span<solver::Fit> fits) const;
  void add_cross_validation(const ShapePaths& paths, std::size_t i, Path& path) const;
  void describe_folds(std::span<const Index> places, Path& path) const;

  Problems& problems_;
  const SearchJob& job_;
  farm::TaskRunner& runner_;
  const model::FamilyTraits& family_;
  const model::Measure& measure_;
  Grid grid_;
  Index n_folds_;
  Index racing_folds_ = 0;
  bool needs_df_;
  Index n_perturbations_;
  std::vector<Index> holdout_rows_;
  std::vector<ShapePaths> shapes_;
  std::vector<std::string> warnings_;
};

}  // namespace les::tuning
