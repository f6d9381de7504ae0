#pragma once

#include "les/solver/policy.hpp"
#include "les/solver/steps/second_order.hpp"

namespace les::solver {

/// The penalty plus a quadratic model of the loss, to be minimised on the working set.
struct Subproblem {
  const WorkingSet& working;
  Values anchor;  ///< b where the model touches the loss
  Values u;       ///< u there
  Values start;
  Agreed target;  ///< stop once a sweep's progress is below this
  Index most_rounds;
};

struct Proposal {
  std::vector<double> b;
  Agreed progress;  ///< of the last sweep
  Index rounds;
};

/// Distributed block coordinate descent, in single or double precision. In a round each rank sweeps its
/// blocks against its own copy of the fitted values, one allreduce sums the changes, and a step along that
/// sum is chosen on the objective. Anderson or second-order steps follow.
template <class Real>
class Rounds {
 public:
  /// The model takes these curvatures of the rows.
  Rounds(const Problem& problem, Term& term, const model::Curvature& curvature);

  /// Collective.
  Proposal minimize(const Subproblem& subproblem);

  /// How far `curvature` is from the model's, relative to its size.
  [[nodiscard]] double drift(const model::Curvature& curvature) const {
    return model_.columns().weighted().drift(curvature);
  }
  /// All ranks must do so together.
  void reweigh(const model::Curvature& curvature);

  /// Marks the start of another fit, since the rounds that one takes decide which further steps pay.
  void begin_fit() { choice_.begin_fit(); }
  [[nodiscard]] Index most_rounds() const { return choice_.most_rounds(); }
  void recall(Index most_rounds) { choice_.recall(most_rounds); }
  [[nodiscard]] bool lacks_precision() const { return second_order_.lacks_precision(); }
  [[nodiscard]] Index factorizations() const { return second_order_.factorizations(); }

 private:
  using Point = Iterate<Real>;
  static constexpr bool kIsDouble = WorkingColumns<Real>::kIsDouble;

  void evaluate_swept();
  void start(const Subproblem& subproblem);
  Agreed sweep();
  Agreed choose_damping();
  void take_swept();
  void keep_signs();
  void accelerate(Agreed damping, Agreed progress);

  const parallel::Team& team_;
  Term& term_;
  QuadraticModel<Real> model_;
  WorkingColumns<Real>& columns_;
  Anderson<Real> anderson_;
  SecondOrder<Real> second_order_;
  policy::StepChoice choice_;

  Point point_;
  Point swept_;  // where this round's sweeps ended
  bool swept_is_evaluated_ = false;
  Point step_;
  Point trial_;
  data::Buffer<Real> removed_;  // what keep_signs takes from the fitted values
  Agreed distance_;             // the squared norm of point_.fitted, when this round began
  policy::StepChoice::Sizes sizes_{};
};

}  // namespace les::solver
