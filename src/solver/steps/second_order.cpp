#include "les/solver/steps/second_order.hpp"

#include <array>
#include <cmath>

#include "les/parallel/phase.hpp"
#include "les/solver/policy.hpp"

namespace les::solver {

template <class Real>
Agreed SecondOrder<Real>::noise(const Point& point) const {
  const Agreed distance = model_.problem().team().of_root(model_.square(point));
  return kIsDouble ? 1e-15 * (distance + larger(point.objective, 0)) : 1e-6 * distance;
}

template <class Real>
bool SecondOrder<Real>::factor_step(Point& point) {
  const parallel::Phase phase(parallel::Phase::kNewton);
  Term& term = model_.term();
  const Column u = model_.support_gradient(point);
  const Support support(model_.problem(), model_.columns().set(), point.b, u,
                        term.differentiate(point.b, u, Term::For::kNewton));
  if (support.size() == 0) return false;
  const Kinks kinks = term.penalty().kinked_at_zero() ? Kinks::kCoefficients
                      : term.penalty().is_radial()    ? Kinks::kGroups
                                                      : Kinks::kNone;
  const Column minimum = newton_.minimize(support, model_.columns(), kinks);
  if (minimum.empty()) return false;
  const auto aim = [&](double length) {
    Column to = point.b;
    for (Index k = 0; k < std::ssize(support.positions); ++k) {
      double& value = to[support.positions[k]];
      value = (1 - length) * value + length * minimum[support.first_own + k];
    }
    term.confine(point.b, to);
    model_.make_step(point, to, step_);
  };
  constexpr int kMostHalvings = kIsDouble ? 30 : 8;
  const Agreed to_beat = point.objective + noise(point);
  const int halvings = policy::backtrack(kMostHalvings, [&](double length) {
    // A confined step has left a narrow valley, and a part of it has too. Aiming anew costs a product.
    if (kIsDouble || length == 1) aim(length);
    model_.try_step(point, kIsDouble ? 1 : length, step_, trial_);
    return trial_.objective <= to_beat;
  });
  if (halvings < kMostHalvings) std::swap(point, trial_);
  return halvings < kMostHalvings;
}

template <class Real>
Index SecondOrder<Real>::try_krylov(const Point& from, Merge merge, double damping,
                                    parallel::Krylov::Stop stop) {
  Term& term = model_.term();
  // Only tied members' derivatives depend on u, and their sum does not.
  const TermDerivatives derivatives = term.differentiate(from.b, Column(from.b.size()), Term::For::kNewton);
  LargeSystem<Real> system(model_.problem(), model_.columns(), from.b, derivatives, merge, damping);
  Column at_anchor(model_.anchor_u().begin(), model_.anchor_u().end());
  data::dense::add(-1, derivatives.gradient, at_anchor);
  Column step = system.restrict(at_anchor);
  Column since(step.size());
  system.multiply_transposed(from.fitted.data(), since);
  data::dense::add(-1, since, step);
  const Index iterations = parallel::Krylov(model_.problem().team(), system, stop).solve(step).iterations;

  Column to = from.b;
  system.prolong(step, to);
  for (std::size_t c = 0; c < to.size() && term.penalty().kinked_at_zero(); ++c)
    to[c] = to[c] * from.b[c] > 0 ? to[c] : 0;
  term.confine(from.b, to);
  model_.make_step(from, to, step_);
  model_.try_step(from, 1, step_, trial_);
  return iterations;
}

// A step that meets kinks is cut there, and may end uphill. The next one, with those coefficients held,
// usually more than makes up for it. Damping shortens the steps while that is often needed.
template <class Real>
Index SecondOrder<Real>::krylov_step(Point& point) {
  constexpr parallel::Krylov::Stop kStop{policy::kKrylovTolerance, policy::kKrylovIterations};
  const parallel::Phase phase(parallel::Phase::kKrylov);
  const Agreed to_beat = point.objective + noise(point);
  double factor = policy::kKrylovDampingAfterFailure;
  Index iterations = 0;
  onward_.copy(point);
  for (std::size_t steps = 0; steps < policy::kKrylovDampingAfter.size() && is_finite(onward_.objective);
       ++steps) {
    iterations += try_krylov(onward_, Merge::kTied, damping_, kStop);
    std::swap(onward_, trial_);
    if (!(onward_.objective <= to_beat)) continue;
    std::swap(point, onward_);
    factor = policy::kKrylovDampingAfter[steps];
    break;
  }
  damping_ = std::clamp(damping_ * factor, policy::kLeastKrylovDamping, 1.0);
  return iterations;
}

template <class Real>
void SecondOrder<Real>::radial_step(Point& point) {
  constexpr parallel::Krylov::Stop kStop{2e-3, 200};  // an iteration reads one column a group
  const parallel::Phase phase(parallel::Phase::kRadial);
  try_krylov(point, Merge::kAll, 0, kStop);
  if (trial_.objective <= point.objective + noise(point)) std::swap(point, trial_);
}

template class SecondOrder<float>;
template class SecondOrder<double>;

}  // namespace les::solver
