#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "les/data/buffer.hpp"

namespace les::data {

/// A vector over the rows that sums to zero, made ready for bounded products with X.
struct Probe {
  /// `values` is padded, and must outlive the probe.
  static Probe unrounded(std::span<const double> values);
  static constexpr int kLargestEntry = 32000;
  static constexpr int kLargestByte = 127;
  /// Rounded to 16 bits, so coarsely that the entries' absolute sum is at most about `most_total`. Bytes, as
  /// from as_bytes, stay as they are, and a product with them may cost half.
  static Probe rounding(std::span<const double> values,
                        double most_total = std::numeric_limits<double>::infinity());
  /// A multiple of the values, rounded to whole numbers that fit a byte and sum to zero. Zeros stay zero.
  /// Values that cannot be so rounded are returned as they are.
  static std::vector<double> as_bytes(std::span<const double> values);

  std::span<const double> exact;
  Buffer<std::int16_t> rounded{};
  double step = 0;   ///< exact / norm is about step * rounded
  double norm = 0;   ///< of exact
  double error = 0;  ///< the norm of that difference, with room for floating-point rounding
  std::vector<Buffer<std::int8_t>> digits{};  ///< `rounded` in base 255, lowest first, for packed genotypes

  /// A product with `exact`, over the norm.
  [[nodiscard]] float relative(double product) const {
    return norm > 0 ? static_cast<float>(product / norm) : 0;
  }
};

/// Estimates of x'v / |v| for some columns x and probes v, each off by at most its column's radius. They have
/// no units, so single precision holds them. A column that cannot be bounded has an infinite radius.
struct Estimates {
  std::vector<float> values;  ///< probe after probe
  std::vector<float> radii;

  void resize(std::size_t columns, std::size_t probes) {
    values.resize(columns * probes);
    radii.resize(columns);
  }
  [[nodiscard]] float* of_probe(std::size_t k) { return values.data() + k * radii.size(); }
};

}  // namespace les::data
