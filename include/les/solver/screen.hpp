#pragma once

#include "les/solver/units.hpp"

namespace les::solver {

/// Proves that the columns outside the working set add nothing to a fit's duality gap, or finds those that
/// do. Bounds from Design::estimate clear nearly all; the rest are read exactly. Candidates, the units
/// nearest to entering, are checked at every fit. All others are checked later, for several fits in one pass.
/// Nothing here communicates.
class Screen {
 public:
  Screen(const Problem& problem, const Term& term);

  [[nodiscard]] const Units& units() const { return units_; }

  /// A fit whose gap on the working set is known.
  struct Pending {
    double lambda;
    std::vector<Index> working;
    std::vector<Limit> limits;
    Column residual;
  };
  struct Findings {
    std::vector<Index> violators;  ///< columns, rising; the worst ones when there are very many
    std::vector<Index> upcoming;   ///< a working set for the next fit
  };
  /// Checks the candidates, and looks ahead with a predicted residual. `b` covers the working set.
  [[nodiscard]] Findings check_near(const Pending& fit, Values b, const Column& next_residual,
                                    double next_lambda) const;

  /// The violators among all other columns, for fits that have passed check_near since the candidates last
  /// changed. The last fit chooses the next candidates, which must serve down to the lambda `horizon`.
  std::vector<std::vector<Index>> check_rest(std::span<const Pending> fits, double horizon);
  /// Chooses the first candidates. Returns about the lambda at which the nearest of them enters.
  double choose_candidates(const Pending& fit, double horizon);

 private:
  struct Ranked {
    Index unit;
    double entry_lambda;
  };

  [[nodiscard]] std::vector<Index> columns_of_best(std::vector<Ranked> ranked, Index most) const;
  /// Those of the suspects that really violate, and are not in the working set.
  [[nodiscard]] std::vector<Ranked> confirm_violators(std::vector<Index> suspects, const Pending& fit) const;
  void keep_nearest(const std::vector<float>& entry_lambdas, Index n_working, double horizon);

  const Problem& problem_;
  const data::Design& design_;
  Units units_;
  Index n_columns_;
  Index rows_per_rank_;
  std::vector<Index> candidates_;
};

}  // namespace les::solver
