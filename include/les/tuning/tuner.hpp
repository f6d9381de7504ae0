#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "les/farm/tasks.hpp"
#include "les/tuning/plan.hpp"
#include "les/tuning/prediction.hpp"

namespace les::tuning {

/// What was searched, where that was less than a whole grid.
struct SearchLog {
  /// One shape's path. `stop` is one of the names below.
  struct Entry {
    double shape;
    Index n_fits;
    double best_error;  ///< by the rule that guided it; else NaN
    std::string stop;
  };
  static constexpr const char* kPastBest = "past-best";
  static constexpr const char* kGridEnd = "grid-end";
  static constexpr const char* kSizeLimit = "size-limit";
  static constexpr const char* kSeparated = "separated";
  /// It has no fits on all the rows, and no best error.
  static constexpr const char* kLostRace = "lost-race";

  std::vector<Entry> paths;  ///< in the order in which they were begun
  Index patience = 0;        ///< 0 unless the search was guided
  /// Why no further alpha was tried: one of the names below, or empty when the shapes were given.
  std::string alpha_stop;
  std::vector<double> race_errors{};  ///< of each path on the racing folds; none without a race
  static constexpr const char* kBracketed = "bracketed";
  static constexpr const char* kFlat = "flat";
  static constexpr const char* kRangeEnd = "range-end";
  static constexpr const char* kNoGroups = "no-groups";
};

/// Every fit on the training rows, by shape and then by falling lambda, with what the rules computed.
struct Path {
  /// One value a fit: bic, ebic, aic, gcv, cv_mean, cv_se, cv_gap (the worst fold's), cv_converged,
  /// holdout_error; for a family with several measures also cv_ and holdout_ of each.
  struct Series {
    std::string name;
    std::vector<double> values;
  };
  std::vector<solver::Fit> fits;
  std::vector<Series> columns;
  std::vector<Index> fold_ids;        ///< one a training row, when cross-validated
  std::vector<double> group_weights;  ///< what an adaptive penalty used; infinite for a group left out
  Index unconverged = 0;              ///< fits that missed the tolerance, in folds and first stages too
  bool separated = false;             ///< the end of the path gets every training row right
  bool ended_early = false;           ///< so well that the rest of its grid was left out
  bool limited_by_rounding = false;   ///< that is why some of those missed it
  solver::Counts counts;
  SearchLog search;

  /// A fold's covariates that have no finite coefficient.
  struct FoldRunaways {
    std::string fold;
    std::vector<Index> covariates;
    bool has_no_fit;  ///< they separate all of its training rows
  };
  std::vector<FoldRunaways> fold_runaways;
  std::vector<std::string> warnings;

  /// Null when it was not computed.
  [[nodiscard]] const std::vector<double>* column(std::string_view name) const;
  /// Adds a value to the end of a column, which is made if need be.
  void append(const std::string& name, double value);
};

/// One rule's choice. Rules share a path unless the penalty is adaptive or each guides a search.
struct Choice {
  Rule rule = Rule::kNone;
  std::shared_ptr<const Path> path;
  std::optional<Index> index;         ///< absent for Rule::kNone with several fits
  std::vector<std::string> warnings;  ///< whole sentences for the user

  [[nodiscard]] const solver::Fit& fit() const { return path->fits.at(index.value()); }
};

/// Fits and tunes models on one dataset, which must outlive it. Every call is collective over the team, and
/// gives the same answer on each rank.
class Tuner {
 public:
  Tuner(parallel::Team team, const data::Dataset& dataset);
  ~Tuner();

  [[nodiscard]] const parallel::Team& team() const;

  /// Restricts all later work to these rows, given in rising order. At first it is all rows.
  void train_on(std::vector<Index> rows);

  /// One choice for each rule of the plan. Paths run as tasks of `runner`; when that spans several teams,
  /// each of them makes this call. Throws InputError on every rank for a request that cannot be met.
  std::vector<Choice> tune(const solver::Settings& settings, const Plan& plan, farm::TaskRunner& runner);

  /// Scores a fit of the last call of tune on other rows of the dataset.
  [[nodiscard]] model::Scores score(std::span<const Index> rows, const solver::Fit& fit);
  /// The training rows' means, once they have been tuned on.
  [[nodiscard]] Imputation imputation();
  /// Likewise the standard deviation of each local column, as the penalty saw it; 0 for a constant.
  [[nodiscard]] std::vector<double> standard_deviations();

 private:
  class Session;
  std::unique_ptr<Session> session_;
};

/// The most columns that the solver can be expected to work on at once; kNoLimit when nothing ends a path
/// early.
Index largest_working_set(const solver::Settings& settings, const Plan& plan);

/// Bytes that one rank needs to hold and fit `columns` of the `total_columns` columns of X.
Index memory_needed(Index rows, Index columns, Index total_columns, Index working_columns,
                    data::Footprint footprint);

}  // namespace les::tuning
