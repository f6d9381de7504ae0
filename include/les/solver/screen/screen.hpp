#pragma once

#include "les/solver/screen/blocks.hpp"

namespace les::solver {

/// Proves that the columns outside the working set add nothing to a fit's duality gap, or finds those that
/// do. Bounds from Design::estimate clear nearly all; the rest are read exactly. The blocks that may have
/// come near to entering are checked at once. All others are checked later, for several fits in one pass.
/// Nothing here communicates.
class Screen {
 public:
  Screen(const Problem& problem, const Term& term);

  [[nodiscard]] const ScreenBlocks& blocks() const { return blocks_; }

  /// A fit whose gap on the working set is known.
  struct Pending {
    double lambda;
    std::vector<Index> working;
    std::vector<Limit> limits;
    Column residual;
    std::vector<Index> cleared;  ///< the blocks that check_near has cleared for this very residual
  };
  struct Findings {
    std::vector<Index> violators;  ///< columns, rising; the worst ones when there are very many
    std::vector<Index> upcoming;   ///< a working set for the next fit
    std::vector<Index> cleared;    ///< none when there are violators
  };
  /// Checks the near blocks, and looks ahead with a predicted residual. `b` covers the working set.
  [[nodiscard]] Findings check_near(const Pending& fit, Values b, const Column& next_residual,
                                    double next_lambda);

  /// For each fit, the violators among all the blocks that are not cleared. The last fit scores them anew.
  std::vector<std::vector<Index>> check_rest(std::span<const Pending> fits);
  /// Scores every block for a start. Returns about the lambda at which the first of them enters.
  double score_all(const Pending& fit);

 private:
  struct Ranked {
    Index block;
    double entry_lambda;
  };

  [[nodiscard]] std::vector<Index> columns_of_best(std::vector<Ranked> ranked, Index most) const;
  /// Those of the suspects that really violate, and are not in the working set.
  [[nodiscard]] std::vector<Ranked> confirm_violators(std::vector<Index> suspects, const Pending& fit) const;
  void take_scores(std::vector<float> scores, const Pending& fit);
  void start_drift(const Column& residual, double lambda);
  void drift_to(const Column& residual, double lambda);
  [[nodiscard]] std::vector<Index> near_blocks(std::span<const Limit> limits, double threshold) const;

  const Problem& problem_;
  const data::Design& design_;
  ScreenBlocks blocks_;

  // A block's score is its entry lambda over the residual's entry_scale. Scores drift as the residual turns,
  // so a block is near when its last score, plus the drift allowed since then, reaches the threshold.
  std::vector<float> scores_;  // each less the drift up to the time when it was taken
  double drift_ = 0;           // since the last pass over all blocks
  double typical_score_ = 0;
  Column direction_;  // of the residual, and the score at which a block enters, as of drift_
  double threshold_ = 0;
};

}  // namespace les::solver
