#pragma once

#include "les/solver/anderson.hpp"
#include "les/solver/newton.hpp"

namespace les::solver {

/// Distributed block coordinate descent on the working set, for the penalty plus a quadratic model of the
/// loss. In a round each rank sweeps its blocks against its own copy of the fitted values, one allreduce sums
/// the changes, and a step along that sum is chosen on the objective. Anderson or Newton steps follow.
class Rounds {
 public:
  Rounds(const Problem& problem, WorkingSet& working, Term& term);

  struct Request {
    Values anchor;  ///< b where the model touches the loss
    Values pull;    ///< u there
    Values start;
    double target;  ///< stop once a sweep's progress is below this
    Index most_rounds;
  };
  struct Outcome {
    std::vector<double> b;
    double progress;  ///< of the last sweep
    Index rounds;
  };
  /// Collective.
  Outcome minimize(const Request& request);

  /// Marks the start of another fit, since the rounds that one takes decide whether Newton steps pay.
  void begin_fit() { rounds_of_fit_ = 0; }
  Newton& newton() { return newton_; }

 private:
  double local_objective(Values b);
  void evaluate(Iterate& point);
  void make_step(Values to);
  void try_step(double length);
  void start(const Request& request);
  double sweep();
  double choose_damping();
  void take_swept();
  void keep_signs();
  void accelerate(double damping, double progress);
  bool newton_pays();
  bool newton_step();

  const Problem& problem_;
  const parallel::Team& team_;
  WorkingSet& working_;
  Term& term_;
  Anderson anderson_;
  Newton newton_;
  Index largest_newton_;

  Values anchor_;
  Values pull_;
  Iterate point_;
  Iterate swept_;  // where this round's sweeps ended
  Iterate step_;
  Iterate trial_;
  double n_working_ = 0;  // over the team
  double n_nonzero_ = 0;
  Index rounds_of_fit_ = 0;
  Index slowest_fit_ = 0;  // most rounds that a fit has taken without Newton steps
};

}  // namespace les::solver
