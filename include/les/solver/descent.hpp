#pragma once

#include "les/solver/certificate.hpp"
#include "les/solver/copies.hpp"
#include "les/solver/pace.hpp"
#include "les/solver/screen/screen.hpp"
#include "les/solver/steps/minimizer.hpp"

namespace les::solver {

/// One fit as this rank holds it, in the problem's unit.
struct Solution {
  Agreed lambda;
  SparseVector b;  ///< over the working set, zeros too
  Column unpenalized;
  Agreed loss;
  Agreed gap;  ///< relative; it holds for all columns once Screen::check_rest finds nothing
  bool is_limited_by_rounding;
};

/// The coefficients of some columns, which are rising.
std::vector<double> values_at(const SparseVector& b, std::span<const Index> columns);

/// Solves for one lambda after another. It evaluates the loss and the duality gap exactly, has a quadratic
/// model minimised there, and repeats: iterative refinement for least squares, and proximal Newton for other
/// losses. Every call but the accessors is collective.
class Descent {
 public:
  /// Starts at zero. The shape and all lambdas are in the problem's unit.
  Descent(const Problem& problem, const Settings& settings, double shape);

  /// Moves to these coefficients, with these columns as the working set.
  void restart(const SparseVector& b);
  /// The same for a solution, as if it had just been found.
  void resume(Agreed lambda, const SparseVector& b);
  /// The same with the solution before it, so that the path can be extrapolated.
  void resume_after(Agreed earlier_lambda, const SparseVector& earlier, Agreed lambda, const SparseVector& b);
  /// After that, and once the screen has its scores: takes in the columns that are likely to enter next.
  void look_ahead(Agreed next_lambda);
  [[nodiscard]] Pace pace() const { return {inner_tolerance_.value().value(), minimizer_.most_rounds()}; }
  void recall(Pace pace);
  /// `next_lambda` is where the working set should be made ready for.
  Solution solve(Agreed lambda, Agreed next_lambda);
  /// The same, but nothing as soon as a compressed design proves too coarse to stand for the data.
  std::optional<Solution> try_solve(Agreed lambda, Agreed next_lambda);

  [[nodiscard]] const Evaluation& evaluation() const { return at_; }
  /// What the screen needs to check the current fit.
  [[nodiscard]] Screen::Pending pending() const {
    return {term_->lambda().value(), b_.columns, certificate_.limits, at_.own.residual, cleared_};
  }
  [[nodiscard]] const WorkingSet& working() const { return working_; }
  [[nodiscard]] Values b() const { return b_.values; }
  [[nodiscard]] Values u() const { return u_; }
  [[nodiscard]] Term& term() const { return *term_; }
  Screen& screen() { return screen_; }
  [[nodiscard]] Index rounds() const { return total_rounds_; }
  [[nodiscard]] Index factorizations() const { return minimizer_.factorizations(); }

 private:
  void set_working(std::vector<Index> columns);
  void set_columns(std::vector<Index> columns);
  void anchor(Evaluation at);
  Agreed gap();
  /// Where the quadratic model touches the loss, and where the rounds start.
  struct Start {
    Column anchor;
    Column u;
    Column b;
  };
  [[nodiscard]] bool can_extrapolate() const;
  [[nodiscard]] Start extrapolate() const;
  Proposal improve(const Start& start, Index most_rounds, bool is_gaining);
  void drop_rounding(std::span<double> proposal) const;
  int accept(const std::vector<double>& proposal);
  bool admit_violators(Agreed next_lambda);
  [[nodiscard]] bool is_limited_by_rounding() const;
  [[nodiscard]] bool is_too_coarse() const;
  std::optional<Solution> refine(Agreed lambda, Agreed next_lambda, bool may_give_way);

  const Problem& problem_;
  Agreed tolerance_;
  Index max_rounds_;
  bool convex_;
  std::unique_ptr<Term> term_;
  WorkingSet working_;
  Minimizer minimizer_;
  Screen screen_;
  CopyMerger copies_;
  Agreed largest_rate_;

  parallel::Vector coefficients_;
  parallel::Vector gradient_;  // u, where it is known
  SparseVector b_;             // the working set's parts of those two
  std::vector<double> u_;
  Evaluation at_;
  Certificate certificate_;
  std::vector<Index> cleared_;  // by the screen, for this evaluation and lambda

  std::optional<std::vector<Index>> upcoming_;
  struct Earlier {
    Agreed lambda;
    SparseVector b;
    Column u;
    Column residual;
  };
  std::optional<Earlier> last_;  // the two fits before this one, unless there was a restart
  std::optional<Earlier> second_last_;
  policy::InnerTolerance inner_tolerance_;
  Index round_limit_ = 0;  // for the next subproblem
  Index total_rounds_ = 0;
};

}  // namespace les::solver
