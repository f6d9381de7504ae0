#pragma once

#include <span>
#include <vector>

#include "les/data/kernels.hpp"
#include "les/data/matrix.hpp"

namespace les::data {

/// An 8-bit copy of X with the size of its rounding error, which bounds x'r from an eighth of the bytes.
/// 8-bit data is its own sketch. One serves every fold.
class Sketch {
 public:
  explicit Sketch(const Matrix& x);

  [[nodiscard]] const std::int8_t* column(Index j) const { return first_ + j * stride_; }
  [[nodiscard]] const Quantized& rounding(Index j) const { return rounding_[j]; }

 private:
  Index stride_;
  Buffer<std::int8_t> copy_;
  const std::int8_t* first_ = nullptr;
  std::vector<Quantized> rounding_;
};

/// A vector over the rows that sums to zero, rounded to 16 bits for products with a Sketch.
struct Probe {
  /// `values` is padded, and must outlive the probe.
  static Probe rounding(std::span<const double> values);

  std::span<const double> exact;
  Buffer<std::int16_t> rounded{};
  double step = 0;   ///< exact / norm is about step * rounded
  double norm = 0;   ///< of exact
  double error = 0;  ///< the norm of that difference, with room for floating-point rounding

  /// A product with `exact`, over the norm.
  [[nodiscard]] float relative(double product) const {
    return norm > 0 ? static_cast<float>(product / norm) : 0;
  }
};

}  // namespace les::data
