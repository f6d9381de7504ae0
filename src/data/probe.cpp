#include "les/data/probe.hpp"

#include <algorithm>
#include <cmath>

#include "les/data/dense.hpp"

namespace les::data {
namespace {

// With a `largest_entry` of 0, the values are whole numbers already.
Probe round_to(std::span<const double> values, int largest_entry, double most_total) {
  const Index n = std::ssize(values);
  Buffer<std::int16_t> rounded(n);
  const double norm = dense::norm(values);
  if (norm == 0) return {values, std::move(rounded)};
  // Estimates of zero, with all of the vector as their error, are always safe.
  constexpr double kSmallestNorm = 1e-290;
  if (!std::isfinite(norm) || norm < kSmallestNorm) return {values, std::move(rounded), 0, norm, 1};
  double largest = 0;
  double absolute = 0;
#pragma omp simd reduction(max : largest) reduction(+ : absolute)
  for (Index i = 0; i < n; ++i) {
    const double size = std::abs(values[i]);
    largest = size > largest ? size : largest;
    absolute += size;
  }
  const double step = std::max(largest_entry > 0 ? largest / largest_entry : 1, absolute / most_total);
  const double per_step = 1 / step;
  Index excess = 0;
  for (Index i = 0; i < n; ++i) {
    rounded[i] = static_cast<std::int16_t>(values[i] * per_step + std::copysign(0.5, values[i]));
    excess += rounded[i];
  }
  // With a sum of exactly zero, a column's mean drops out of the product.
  const int sign = excess > 0 ? 1 : -1;
  for (Index i = 0; i < n && excess != 0; ++i) {
    if (values[i] == 0) continue;
    rounded[i] = static_cast<std::int16_t>(rounded[i] - sign);
    excess -= sign;
  }
  if (excess != 0) return {values, std::move(rounded), 0, norm, 1};  // only rounding noise fails to balance
  double missed = 0;
#pragma omp simd reduction(+ : missed)
  for (Index i = 0; i < n; ++i) {
    const double difference = values[i] * per_step - rounded[i];
    missed += difference * difference;
  }
  return {values, std::move(rounded), step / norm, norm, std::sqrt(missed) * step / norm + 1e-6};
}

}  // namespace

Probe Probe::unrounded(std::span<const double> values) {
  return {.exact = values, .norm = dense::norm(values)};
}

Probe Probe::rounding(std::span<const double> values, double most_total) {
  const auto is_byte = [](double value) {
    return std::abs(value) <= kLargestByte && value == static_cast<int>(value);
  };
  return round_to(values, std::ranges::all_of(values, is_byte) ? 0 : kLargestEntry, most_total);
}

std::vector<double> Probe::as_bytes(std::span<const double> values) {
  // Balancing moves an entry by one.
  const Probe probe = round_to(values, kLargestByte - 1, std::numeric_limits<double>::infinity());
  if (probe.step == 0) return {values.begin(), values.end()};
  return {probe.rounded.begin(), probe.rounded.end()};
}

}  // namespace les::data
