#include "les/model/log_exp_sum.hpp"

#include "penalties/common.hpp"

namespace les::model::lse {
namespace {

// Near zero the plain exp and log would lose digits that a small alpha needs, and the library's expm1 and
// log1p are slow. A few terms of their series are exact there.
constexpr double kSmall = 1.0 / 256;

double exp_minus_one(double x) {
  if (x >= kSmall) return std::exp(x) - 1;
  return x * (1 + x * (1.0 / 2 + x * (1.0 / 6 + x * (1.0 / 24 + x * (1.0 / 120 + x * (1.0 / 720))))));
}

double log_one_plus(double x) {
  if (x >= kSmall) return std::log(1 + x);
  return x *
         (1 - x * (1.0 / 2 - x * (1.0 / 3 - x * (1.0 / 4 - x * (1.0 / 5 - x * (1.0 / 6 - x * (1.0 / 7)))))));
}

/// r log r - (r - 1): the second terms cancel over a group, and take the rounding error with them.
double divergence_term(double ratio) {
  constexpr double kAsZero = 1e-300;
  return ratio > kAsZero ? ratio * std::log(ratio) - (ratio - 1) : 1;
}

/// Wright's omega, the w with w + log w = a, by Newton's method from a guess.
double omega(double a, double guess) {
  constexpr double kLogOfRounding = -36;  // below it, w is lost beside log w
  constexpr int kMostSteps = 20;
  constexpr double kGoodGuess = 0.3;  // these two are relative steps
  constexpr double kLastStep = 1e-5;
  if (a < kLogOfRounding) return std::exp(a);
  double w = guess;
  for (int i = 0; i < kMostSteps; ++i) {
    double ratio = w > 0 ? (a - w - std::log(w)) / (1 + w) : 1;
    if (i == 0 && !(std::abs(ratio) < kGoodGuess)) {
      w = a > 1 ? a - std::log(a) : 1 / (1 + std::exp(-a));
      continue;
    }
    // Halley's correction leaves an error near the cube of this step.
    ratio /= 1 - ratio / (2 * (1 + w));
    w += w * ratio;
    if (std::abs(ratio) <= kLastStep) break;
  }
  return w;
}

}  // namespace

double log_mean(Values b, double slope, Index size) {
  const auto count = static_cast<double>(size);
  const double top = slope * max_norm(b);
  if (top == 0) return 0;
  constexpr double kNeedsNoShift = 30;
  if (top < kNeedsNoShift) {
    double excess = 0;
    for (const double value : b) {
      if (value != 0) excess += exp_minus_one(slope * std::abs(value));
    }
    return log_one_plus(excess / count);
  }
  double sum = static_cast<double>(size - std::ssize(b)) * std::exp(-top);
  for (const double value : b) sum += std::exp(slope * std::abs(value) - top);
  return top + std::log(sum / count);
}

double minimize_coordinate(double curvature, double linear, double slope, std::span<const Share> shares,
                           double start) {
  double second_derivative = 0;
  const auto derivative = [&](double b) {
    double first = curvature * b - linear;
    second_derivative = curvature;
    for (const Share& share : shares) {
      const double q = 1 / (1 + std::exp(share.log_rest - slope * b));
      first += share.weight * slope * q;
      second_derivative += share.weight * slope * slope * q * (1 - q);
    }
    return first;
  };
  if (derivative(0) >= 0) return 0;
  // Newton's method on the rising derivative, with bisection when it strays or is slow.
  constexpr int kMostSteps = 200;
  constexpr double kLastStep = 1e-4;  // of the exponent; the error left is near its square
  double low = 0;
  double high = linear / curvature;
  double b = std::min(start, high);
  double last_step = 2 * high;
  for (int i = 0; i < kMostSteps; ++i) {
    const double first = derivative(b);
    (first > 0 ? high : low) = b;
    double step = -first / second_derivative;
    if (slope * std::abs(step) < kLastStep) return std::clamp(b + step, low, high);
    if (b + step <= low || b + step >= high || 2 * std::abs(step) > last_step) step = (low + high) / 2 - b;
    last_step = std::abs(step);
    b += step;
  }
  return b;
}

Filling fill(Values u, double slope, Index size) {
  const auto members = static_cast<double>(size);
  double level = 1 / members;
  double raised = 0;
  for (;;) {
    double above = 0;
    double count = 0;
    for (const double value : u) {
      const double a = slope * std::abs(value);
      if (a <= level) continue;
      above += a;
      ++count;
    }
    if (count == raised) break;
    raised = count;
    level = count < members ? std::clamp((1 - above) / (members - count), 0.0, level) : 0;
  }
  if (raised == 0) return {level, 0};
  double sum = (members - raised) * divergence_term(level * members);
  for (const double value : u) {
    const double a = slope * std::abs(value);
    if (a > level) sum += divergence_term(a * members);
  }
  return {level, sum / members};
}

// With x = alpha |b|, zeta = alpha |z| and kappa = weight alpha^2, a non-zero member has x = zeta - kappa q
// and q = exp(x - log_sum), so kappa q = omega(zeta - log_sum + log kappa). The sum of the q is convex and
// falling in log_sum, and Newton's method finds where it is 1.
double prox(std::span<double> z, double alpha, double weight, Index size, double log_sum,
            std::span<double> guesses) {
  constexpr int kMostSteps = 100;
  constexpr double kLastStep = 1e-7;  // the error left is near its square
  constexpr double kRoundingOfSum = 1e-13;
  constexpr double kRounding = 1e-15;
  const double kappa = weight * alpha * alpha;
  const double log_kappa = std::log(kappa);
  const double lowest = std::max(std::log(static_cast<double>(size)), alpha * max_norm(z) - kappa);
  log_sum = std::max(log_sum, lowest);
  for (int i = 0;; ++i) {
    const double q_at_zero = std::exp(-log_sum);
    double sum = static_cast<double>(size - std::ssize(z)) * q_at_zero;
    double fall = sum;
    for (std::size_t j = 0; j < z.size(); ++j) {
      const double zeta = alpha * std::abs(z[j]);
      const bool is_zero = zeta <= kappa * q_at_zero;
      const double shrunk = guesses[j] = is_zero ? zeta : omega(zeta - log_sum + log_kappa, guesses[j]);
      sum += is_zero ? q_at_zero : shrunk / kappa;
      fall += is_zero ? q_at_zero : shrunk / (kappa * (1 + shrunk));
    }
    const double change = (fall > 0 ? std::max(lowest, log_sum + (sum - 1) / fall) : lowest) - log_sum;
    log_sum += change;
    // To first order, which the last step needs no better than.
    for (std::size_t j = 0; j < z.size(); ++j) {
      if (alpha * std::abs(z[j]) > kappa * q_at_zero) guesses[j] *= 1 - change / (1 + guesses[j]);
    }
    if (std::abs(change) <= kLastStep || std::abs(sum - 1) < kRoundingOfSum ||
        std::abs(change) <= kRounding * log_sum || i == kMostSteps)
      break;
  }
  for (std::size_t j = 0; j < z.size(); ++j) {
    const double x = alpha * std::abs(z[j]) - guesses[j];
    z[j] = x > 0 ? std::copysign(x / alpha, z[j]) : 0;
  }
  return log_sum;
}

}  // namespace les::model::lse
