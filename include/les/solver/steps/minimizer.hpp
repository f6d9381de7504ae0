#pragma once

#include <optional>

#include "les/solver/steps/rounds.hpp"

namespace les::solver {

/// Solves one subproblem after another as cheaply as progress allows: on 16-bit columns with old curvatures
/// at first, then with fresh curvatures, and at last in double precision. Every call is collective.
class Minimizer {
 public:
  Minimizer(const Problem& problem, Term& term);

  void begin_fit();
  [[nodiscard]] Index most_rounds() const { return rounded_.most_rounds(); }
  void recall(Index most_rounds) { rounded_.recall(most_rounds); }
  /// `curvature` is the rows' at the subproblem's anchor.
  Proposal minimize(const Subproblem& subproblem, const model::Curvature& curvature);

  using Effect = policy::StoppingRule::Effect;
  /// Returns whether that moved it to double precision.
  bool learn(Effect effect, const WorkingSet& working);

  [[nodiscard]] Index factorizations() const {
    return retired_factorizations_ + rounded_.factorizations() + (exact_ ? exact_->factorizations() : 0);
  }

 private:
  const Problem& problem_;
  Term& term_;
  Rounds<float> rounded_;
  std::optional<Rounds<double>> exact_;
  bool exact_is_due_ = false;
  bool exact_is_cheap_ = false;
  int slow_steps_ = 0;  // in a row
  Index retired_factorizations_ = 0;
};

}  // namespace les::solver
