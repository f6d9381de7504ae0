#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "les/model/penalty.hpp"

namespace les::model {

inline double l1_norm(Values x) {
  double sum = 0;
  for (const double value : x) sum += std::abs(value);
  return sum;
}

inline double l2_norm(Values x) {
  double sum = 0;
  for (const double value : x) sum += value * value;
  return std::sqrt(sum);
}

inline double max_norm(Values x) {
  double largest = 0;
  for (const double value : x) largest = std::max(largest, std::abs(value));
  return largest;
}

inline double count_nonzero(Values x) {
  return static_cast<double>(std::ranges::count_if(x, [](double value) { return value != 0; }));
}

inline double soft_threshold(double z, double threshold) {
  return std::abs(z) > threshold ? z - std::copysign(threshold, z) : 0;
}

/// The proximal map of threshold * ||z||_2.
inline void shrink_norm(std::span<double> z, double threshold) {
  const double norm = l2_norm(z);
  const double kept = norm > threshold ? 1 - threshold / norm : 0;
  for (double& value : z) value *= kept;
}

/// Adds the derivatives of weight * ||b||_2.
inline void add_norm_derivatives(double weight, Values b, Derivatives out) {
  const double norm = l2_norm(b);
  if (norm == 0) return;
  const double second_derivative = weight / norm;
  const double root = std::sqrt(second_derivative) / norm;
  for (std::size_t j = 0; j < b.size(); ++j) {
    out.gradient[j] += second_derivative * b[j];
    out.diagonal[j] = second_derivative;
    out.coupling[j] = root * b[j];
  }
}

/// Adds the gradient of weight * ||b||_1.
inline void add_sign_gradient(double weight, Values b, Derivatives out) {
  for (std::size_t j = 0; j < b.size(); ++j) out.gradient[j] += std::copysign(weight, b[j]);
}

inline void assign(BlockLoss& loss, std::span<double> b, Index j, double value) {
  if (value == b[j]) return;
  loss.move(j, value - b[j]);
  b[j] = value;
}

/// `values` is spoilt.
inline void assign_all(BlockLoss& loss, std::span<double> b, std::span<double> values) {
  for (std::size_t j = 0; j < b.size(); ++j) {
    const double before = std::exchange(b[j], values[j]);
    values[j] -= before;
  }
  loss.move_all(values);
}

/// One pass of coordinate descent on loss + threshold * ||b||_1.
inline void soft_threshold_pass(double threshold, BlockLoss& loss, std::span<double> b) {
  for (Index j = 0; j < std::ssize(b); ++j) {
    const double curvature = loss.curvature(j);
    if (curvature > 0)
      assign(loss, b, j, soft_threshold(loss.negative_gradient(j) + curvature * b[j], threshold) / curvature);
  }
}

/// Proximal gradient steps on a block, for one pass over its columns: steps after the first use its Hessian.
/// prox(z, step) replaces z by the minimiser of |x - z|^2 / 2 + step * term(x).
template <class Prox>
void proximal_descent(BlockLoss& loss, std::span<double> b, int most_steps, Prox prox) {
  const Index m = std::ssize(b);
  const double lipschitz = loss.lipschitz();
  if (lipschitz <= 0) return;
  const double step = 1 / lipschitz;
  thread_local std::vector<double> scratch;
  scratch.resize(3 * m);
  const std::span<double> u(scratch.data(), m);
  const std::span<double> x(scratch.data() + m, m);
  const std::span<double> z(scratch.data() + 2 * m, m);
  loss.negative_gradients(u);
  std::ranges::copy(b, x.begin());
  const std::span<const float> hessian = loss.hessian();
  thread_local std::vector<float> sums;
  double first_change = 0;
  for (int done = 1;; ++done) {
    for (Index j = 0; j < m; ++j) z[j] = x[j] + step * u[j];
    prox(z, step);
    double change = 0;
    for (Index j = 0; j < m; ++j) change += (z[j] - x[j]) * (z[j] - x[j]);
    if (done == 1) first_change = change;
    if (done == most_steps || hessian.empty() || change <= 0.1 * first_change) break;
    sums.assign(m, 0);
    float* product = sums.data();
    for (Index j = 0; j < m; ++j) {
      const auto moved = static_cast<float>(z[j] - std::exchange(x[j], z[j]));
      if (moved == 0) continue;
      const float* column = &hessian[j * m];
#pragma omp simd
      for (Index i = 0; i < m; ++i) product[i] += column[i] * moved;
    }
    for (Index i = 0; i < m; ++i) u[i] -= product[i];
  }
  assign_all(loss, b, z);
}

/// For a proximal map that costs little beside a pass over the columns.
inline constexpr int kCheapProxSteps = 8;

}  // namespace les::model
