#include "les/solver/certificate.hpp"

#include <limits>

#include "les/parallel/phase.hpp"

namespace les::solver {
namespace {

Agreed infinite_unless_finite(Agreed gap) {
  return is_finite(gap) ? gap : Agreed(std::numeric_limits<double>::infinity());
}

}  // namespace

// Primal less dual, as two sums that are each at least zero, so that nothing large cancels.
Certificate certify(const Problem& problem, Term& term, const Evaluation& at, Values b, Values u,
                    Agreed largest_rate) {
  const parallel::Phase phase(parallel::Phase::kCertify);
  const parallel::Team& team = problem.team();
  Certificate result;
  const Agreed scale = larger(team.max(term.dual_norm(b, u)), 1);
  const double conjugate = term.conjugate(b, u, scale.value(), result.limits);
  const double value = term.value(b);
  const double pairing = data::dense::dot(b, u);
  const double of_loss =
      scale > 1 && team.is_root() ? problem.family().dual_excess(at.own.eta.data(), scale.value()) : 0;
  double absolute = 0;
  for (const double coefficient : b) absolute += std::abs(coefficient);
  const Problem::GradientError error = problem.gradient_error(at.own);
  // The loss's part is about quadratic in 1 - 1 / scale, which gives its slope.
  constexpr double kLeastShrinkage = 1e-8;  // below which that part is all rounding
  const double loss_slope = 2 * of_loss / std::max(1 - 1 / scale.value(), kLeastShrinkage);
  const auto [excess, penalty, slope, l1_norm, squares, imbalance, fixed_error, error_per_norm] =
      team.sums(of_loss + value + conjugate - pairing / scale.value(), value, pairing + loss_slope, absolute,
                data::dense::dot(b, b), at.own.imbalance * (1 + data::dense::norm(at.own.unpenalized)),
                team.once(error.fixed), team.once(error.per_norm));
  result.objective = at.loss + penalty;

  // If each u_j is off by delta, the dual point stays feasible when its scale grows by rho.
  const Agreed delta = fixed_error + error_per_norm * sqrt(squares);
  const Agreed rho = smaller(delta * largest_rate / term.lambda(), 1);
  const Agreed reference = problem.reference();
  result.loss_error = delta * sqrt(squares);
  result.uncertainty =
      infinite_unless_finite((delta * l1_norm + rho * (larger(slope, 0) + rho * at.loss)) / reference);
  // A sum that is below zero shows how much it was rounded.
  result.gap = infinite_unless_finite(larger(excess, 0 - excess) / reference +
                                      larger(result.uncertainty + imbalance / reference - kGapResolution, 0));
  return result;
}

}  // namespace les::solver
