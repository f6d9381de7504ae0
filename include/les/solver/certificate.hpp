#pragma once

#include "les/solver/term.hpp"

namespace les::solver {

/// A fit's duality gap on the working set. It holds for all columns once the others keep to their limits.
/// Gaps are relative, and infinite when anything in them overflowed or was NaN.
struct Certificate {
  Agreed objective;
  Agreed gap;          ///< `uncertainty` included, but for the part below kGapResolution
  Agreed uncertainty;  ///< the most that rounding, or a compressed design, may have hidden
  Agreed loss_error;   ///< the same for the loss
  std::vector<Limit> limits;
};

/// What rounding may leave out of any gap.
inline constexpr double kGapResolution = 2e-11;

/// b and u cover the working set, and `largest_rate` is the team's largest ScreenBlocks::largest_rate.
/// Collective.
Certificate certify(const Problem& problem, Term& term, const Evaluation& at, Values b, Values u,
                    Agreed largest_rate);

}  // namespace les::solver
