#pragma once

#include "les/solver/quadratic/working_columns.hpp"
#include "les/solver/steps/anderson.hpp"
#include "les/solver/term.hpp"

namespace les::solver {

/// The penalty plus a quadratic model of the loss on the working set, with the moves that can be made on it.
/// Calls that give an objective or a step are collective.
template <class Real>
class QuadraticModel {
 public:
  using Point = Iterate<Real>;

  /// It takes these curvatures of the rows.
  QuadraticModel(const Problem& problem, Term& term, const model::Curvature& curvature);

  /// The model touches the loss at `b`, where minus the gradient is `u`. Returns that point, not yet
  /// evaluated.
  [[nodiscard]] Point anchor_at(const WorkingSet& working, Values b, Values u);

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] Term& term() const { return term_; }
  [[nodiscard]] WorkingColumns<Real>& columns() { return *columns_; }
  [[nodiscard]] const WorkingColumns<Real>& columns() const { return *columns_; }
  [[nodiscard]] Values anchor_u() const { return anchor_u_; }

  void evaluate(Point& point) const;
  void make_step(const Point& from, Values to, Point& step) const;
  void try_step(const Point& from, double length, const Point& step, Point& trial) const;
  /// u where b is not zero, and zero elsewhere.
  [[nodiscard]] Column support_gradient(const Point& point) const;
  /// The squared norm of the fitted values, as this rank has it.
  [[nodiscard]] double square(const Point& point) const {
    return std::max(0.0, columns_->inner(point.fitted.data(), point.fitted.data()));
  }

 private:
  const Problem& problem_;
  Term& term_;
  std::unique_ptr<WorkingColumns<Real>> columns_;
  Values anchor_;
  Values anchor_u_;
};

}  // namespace les::solver
