#pragma once

#include "les/solver/rounds.hpp"
#include "les/solver/screen.hpp"

namespace les::solver {

/// One fit as this rank holds it.
struct Solution {
  double lambda = 0;
  Sparse b;  ///< over the working set, zeros too
  Column unpenalized;
  double loss = 0;
  double gap = 0;  ///< relative; it holds for all columns once Screen::check_rest finds nothing
};

/// The coefficients of some columns, which are rising.
std::vector<double> values_at(const Sparse& b, std::span<const Index> columns);

/// Solves for one lambda after another. It evaluates the loss and the duality gap exactly, has Rounds
/// minimise a quadratic model there, and repeats: iterative refinement for least squares, and proximal Newton
/// for other losses. Every call but the accessors is collective.
class Descent {
 public:
  /// Starts at zero.
  Descent(const Problem& problem, const Settings& settings, double shape);

  /// Moves to these coefficients, with these columns as the working set.
  void restart(const Sparse& b);
  /// The same for a solution, as if it had just been found.
  void resume(double lambda, const Sparse& b);
  /// `next_lambda` is where the working set should be made ready for.
  Solution solve(double lambda, double next_lambda);

  [[nodiscard]] const Evaluation& evaluation() const { return at_; }
  /// What the screen needs to check the current fit.
  [[nodiscard]] Screen::Pending pending() const {
    return {term_->lambda(), b_.columns, limits_, at_.residual};
  }
  [[nodiscard]] const WorkingSet& working() const { return working_; }
  [[nodiscard]] Values b() const { return b_.values; }
  [[nodiscard]] Values u() const { return u_; }
  [[nodiscard]] Term& term() const { return *term_; }
  Screen& screen() { return screen_; }
  [[nodiscard]] Index rounds() const { return total_rounds_; }
  [[nodiscard]] Index factorizations() { return rounds_.newton().factorizations(); }

 private:
  void set_columns(std::vector<Index> columns);
  void anchor(Evaluation at);
  double gap();
  /// Where the quadratic model touches the loss, and where the rounds start.
  struct Start {
    Column anchor;
    Column pull;
    Column b;
  };
  [[nodiscard]] bool can_extrapolate() const;
  [[nodiscard]] Start extrapolate() const;
  Rounds::Outcome improve(const Start& start, Index most_rounds);
  void accept(const std::vector<double>& proposal);
  void adapt_target(double progress, double gap, double last_gap);
  bool admit_violators(double next_lambda);

  const Problem& problem_;
  const Settings& settings_;
  std::unique_ptr<Term> term_;
  WorkingSet working_;
  Rounds rounds_;
  Screen screen_;

  parallel::Vector coefficients_;
  parallel::Vector gradient_;  // u, where it is known
  Sparse b_;                   // the working set's parts of those two
  std::vector<double> u_;
  Evaluation at_;
  std::vector<Limit> limits_;  // these two are found with the gap
  double objective_ = 0;

  std::optional<std::vector<Index>> upcoming_;
  struct Earlier {
    double lambda;
    Sparse b;
    Column u;
    Column residual;
  };
  std::optional<Earlier> last_;  // the two fits before this one, unless there was a restart
  std::optional<Earlier> second_last_;
  double target_;  // the progress at which the gap was found to meet the tolerance
  Index total_rounds_ = 0;
};

}  // namespace les::solver
