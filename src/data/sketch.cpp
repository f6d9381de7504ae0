#include "les/data/sketch.hpp"

#include <algorithm>
#include <cmath>

#include "les/parallel/phase.hpp"

namespace les::data {

Sketch::Sketch(const Matrix& x) : stride_(x.stride()), rounding_(x.columns()) {
  const parallel::Phase phase(parallel::Phase::kQuantize);
  const bool is_own = x.storage() == Storage::kInt8;
  if (!is_own) copy_ = Buffer<std::int8_t>(stride_ * x.columns());
  first_ = is_own ? x.column<std::int8_t>(0) : copy_.data();
  x.visit([&]<class T>(T type) {
    const auto quantize = column_kernels(type).quantize;
    for (Index j = 0; j < x.columns(); ++j) {
      rounding_[j] = quantize(x.column<T>(j), x.rows(), is_own ? nullptr : copy_.data() + j * stride_);
    }
  });
}

Probe Probe::rounding(std::span<const double> values) {
  const Index n = std::ssize(values);
  Buffer<std::int16_t> rounded(n);
  double largest = 0;
  double absolute = 0;
  double squares = 0;
#pragma omp simd reduction(max : largest) reduction(+ : absolute, squares)
  for (Index i = 0; i < n; ++i) {
    const double size = std::abs(values[i]);
    largest = size > largest ? size : largest;
    absolute += size;
    squares += size * size;
  }
  if (largest == 0) return {values, std::move(rounded)};
  // Entries fit 16 bits, and their absolute sum, at most doubled by rounding, times 128 fits 32 bits.
  const double step = std::max(largest / 32000, absolute / 8e6);
  const double norm = std::sqrt(squares);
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
  // Only rounding noise fails to sum to zero. Estimates of zero, with all of it as the error, are still safe.
  if (excess != 0) return {values, std::move(rounded), 0, norm, norm};
  double missed = 0;
#pragma omp simd reduction(+ : missed)
  for (Index i = 0; i < n; ++i) {
    const double difference = values[i] - step * rounded[i];
    missed += difference * difference;
  }
  return {values, std::move(rounded), step, norm, std::sqrt(missed) + 1e-6 * norm};
}

}  // namespace les::data
