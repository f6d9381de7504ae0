#pragma once

#include "les/solver/term.hpp"

namespace les::solver {

/// Proves that the columns outside the working set add nothing to a fit's duality gap, or finds those that
/// do. Bounds from the 8-bit sketch clear nearly all; the rest are read exactly. Candidates, the columns
/// nearest to entering, are checked at every fit. All others are checked later, for several fits in one pass.
/// Nothing here communicates.
class Screen {
 public:
  Screen(const Problem& problem, const Term& term);

  struct Findings {
    std::vector<Index> violators;  ///< columns, rising; the worst ones when there are very many
    std::vector<Index> upcoming;   ///< a working set for the next fit
  };
  /// Checks the candidates and the columns with `limits`, and looks ahead with a predicted residual.
  [[nodiscard]] Findings check_near(const Sparse& working, const std::vector<Limit>& limits,
                                    const Column& residual, const Column& next_residual,
                                    double next_lambda) const;

  /// A fit that has passed check_near since the candidates last changed.
  struct Pending {
    double lambda;
    std::vector<Index> working;
    Column residual;
  };
  /// The violators of each fit among all other columns. The last fit chooses the next candidates.
  std::vector<std::vector<Index>> check_rest(std::span<const Pending> fits);
  /// Chooses the first candidates. Returns about the lambda at which the nearest of them enters.
  double choose_candidates(const Column& residual, Index n_working);
  /// Whether check_rest has nothing to do.
  [[nodiscard]] bool all_candidates() const { return std::ssize(candidates_) == n_units_; }

  /// Over this rank's columns, exactly.
  [[nodiscard]] double lambda_max(const Column& residual) const;
  /// The columns, with the rest of their groups if groups enter whole.
  [[nodiscard]] std::vector<Index> completed(std::span<const Index> columns) const;

 private:
  // A unit is what enters at once: a column, or a whole group.
  struct Ranked {
    Index unit;
    double ratio;
  };
  /// The zero units among the candidates and the limits.
  struct Watched {
    std::vector<Index> units;
    std::vector<double> easing;  ///< a unit's limit over its usual threshold
    std::vector<bool> is_working;
  };
  class Estimates;

  [[nodiscard]] Index first_column(Index unit) const { return whole_ ? partition_.start[unit] : unit; }
  [[nodiscard]] Index width(Index unit) const { return first_column(unit + 1) - first_column(unit); }
  [[nodiscard]] Watched watch(const Sparse& working, const std::vector<Limit>& limits) const;
  void append_columns(Index unit, std::vector<Index>& columns) const;
  [[nodiscard]] std::vector<Index> all_units() const;
  [[nodiscard]] std::vector<Index> columns_of_best(std::vector<Ranked> ranked, Index most) const;
  [[nodiscard]] double entry_lambda(Index unit, Values u) const;
  [[nodiscard]] Values exact_pull(Index unit, const Column& residual) const;
  template <class Visit>
  void for_estimates(std::span<const Index> units, std::span<const data::Probe> probes, Visit visit) const;
  void keep_nearest(const std::vector<float>& entry_lambdas, Index n_working);

  const data::Design& design_;
  const data::Partition& partition_;
  const Term& term_;
  bool whole_;
  Index n_units_;
  Index rows_per_rank_;
  std::vector<Index> candidates_;
  mutable std::vector<double> scratch_;
};

}  // namespace les::solver
