#pragma once

#include "les/solver/quadratic/model.hpp"
#include "les/solver/steps/large_system.hpp"
#include "les/solver/steps/newton.hpp"

namespace les::solver {

/// Second-order steps on a quadratic model's non-zero coefficients. Each leaves the point alone unless it
/// finds one that is no worse. Every call is collective.
template <class Real>
class SecondOrder {
 public:
  using Point = Iterate<Real>;

  explicit SecondOrder(QuadraticModel<Real>& model) : model_(model), newton_(model.problem().team()) {}

  /// By a factor that the root keeps. Returns whether the point moved.
  bool factor_step(Point& point);
  /// By a KSP, for a model of any size. Returns its iterations.
  Index krylov_step(Point& point);
  /// The same along each group's own direction alone: see Penalty::is_radial.
  void radial_step(Point& point);

  /// After the columns were weighted anew.
  void forget() { newton_.forget(); }
  [[nodiscard]] bool lacks_precision() const { return newton_.lacks_precision(); }
  [[nodiscard]] Index factorizations() const { return newton_.factorizations(); }

 private:
  static constexpr bool kIsDouble = WorkingColumns<Real>::kIsDouble;
  using Merge = typename LargeSystem<Real>::Merge;

  /// By how much rounding can raise the objective.
  [[nodiscard]] Agreed noise(const Point& point) const;
  /// Leaves the end of the step in trial_, and returns the iterations.
  Index try_krylov(const Point& from, Merge merge, double damping, parallel::Krylov::Stop stop);

  QuadraticModel<Real>& model_;
  Newton<Real> newton_;
  Point step_;
  Point trial_;
  Point onward_;
  double damping_ = 1e-3;
};

}  // namespace les::solver
