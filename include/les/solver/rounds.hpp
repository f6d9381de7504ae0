#pragma once

#include "les/solver/anderson.hpp"
#include "les/solver/newton.hpp"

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
/// sum is chosen on the objective. Anderson or Newton steps follow.
template <class Real>
class Rounds {
 public:
  /// The model takes these curvatures of the rows.
  Rounds(const Problem& problem, Term& term, const model::Curvature& curvature);

  /// Collective.
  Proposal minimize(const Subproblem& subproblem);

  /// How far `curvature` is from the model's, relative to its size.
  [[nodiscard]] double drift(const model::Curvature& curvature) const {
    return columns_.weighted().drift(curvature);
  }
  /// All ranks must do so together.
  void reweigh(const model::Curvature& curvature);

  /// Marks the start of another fit, since the rounds that one takes decide whether Newton steps pay.
  void begin_fit() { rounds_of_fit_ = 0; }
  [[nodiscard]] Index factorizations() const { return newton_.factorizations(); }

 private:
  using Point = Iterate<Real>;
  static constexpr bool kExact = WorkingColumns<Real>::kExact;

  void evaluate(Point& point);
  void evaluate_swept();
  void make_step(Values to);
  void try_step(double length);
  void start(const Subproblem& subproblem);
  Agreed sweep();
  Agreed choose_damping();
  void take_swept();
  void keep_signs();
  void accelerate(Agreed damping, Agreed progress);
  bool newton_pays();
  bool newton_step();

  const Problem& problem_;
  const parallel::Team& team_;
  Term& term_;
  WorkingColumns<Real> columns_;
  Anderson<Real> anderson_;
  Newton<Real> newton_;
  Agreed largest_newton_;

  Values anchor_;
  Values anchor_u_;
  Point point_;
  Point swept_;  // where this round's sweeps ended
  bool swept_is_evaluated_ = false;
  Point step_;
  Point trial_;
  data::Buffer<Real> removed_;  // what keep_signs takes from the fitted values
  Agreed distance_;             // the squared norm of point_.fitted, when this round began
  Agreed n_working_;            // over the team
  Agreed n_nonzero_;
  Index rounds_of_fit_ = 0;
  Index slowest_fit_ = 0;  // most rounds that a fit has taken without Newton steps
};

}  // namespace les::solver
