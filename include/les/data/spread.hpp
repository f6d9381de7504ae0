#pragma once

#include <limits>
#include <span>

namespace les::data {

/// Values this close, relative to their size, differ only by the rounding of the arithmetic that made them.
inline constexpr double kDoubleRounding = 32 * std::numeric_limits<double>::epsilon();
inline constexpr double kFloatRounding = 2 * std::numeric_limits<float>::epsilon();

/// Whether the squares that make up a variance are safe from overflow and underflow.
constexpr bool is_plain_variance(double variance) {
  return variance > 1e-250 && variance < 1e250;
}
/// With less of the weight on observed entries than this, one less the missing ones' weight has few digits.
inline constexpr double kLeastObserved = 1e-3;

/// A weighted mean and standard deviation.
struct Spread {
  double mean = 0;
  double sd = 0;                   ///< 0 for a constant
  bool is_rounding_noise = false;  ///< it is constant but for its last digits

  /// Whether a double holds the inverse of a non-zero sd in full.
  [[nodiscard]] bool is_scalable() const { return sd > 1e-305 && sd < 1e305; }
};

/// Right on any scale. `weights` sum to 1. A value of weight zero is ignored, and a NaN is taken as the mean.
Spread spread_of(std::span<const double> values, std::span<const double> weights,
                 double rounding = kDoubleRounding);

/// The power of two within a factor of two below a positive x. Dividing by it changes no digit.
double power_of_two_near(double x);

}  // namespace les::data
