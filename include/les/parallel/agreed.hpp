#pragma once

#include <cmath>
#include <compare>

namespace les::parallel {

/// A number that every rank of a team holds bit for bit: the only kind on which ranks may branch around a
/// collective call.
///
/// Nodes differ in their BLAS, their vector kernels and their exp and log, so a rank's own result is a plain
/// double even when all ranks worked from the same input. It becomes Agreed only by passing through a Team,
/// and mixing the two does not compile. Constants are Agreed, and so are the operations here, which IEEE 754
/// rounds alike everywhere.
class Agreed {
 public:
  constexpr Agreed() = default;
  consteval Agreed(double constant) : value_(constant) {}
  /// For what no rank has rounded: an option, a size of the whole data, or a part of a shared record.
  template <class Number>
  static constexpr Agreed given(Number value) {
    return of(static_cast<double>(value));
  }

  /// For arithmetic, never for a branch around a collective.
  [[nodiscard]] constexpr double value() const { return value_; }

  friend constexpr auto operator<=>(const Agreed&, const Agreed&) = default;
  friend constexpr Agreed operator+(Agreed x, Agreed y) { return of(x.value_ + y.value_); }
  friend constexpr Agreed operator-(Agreed x, Agreed y) { return of(x.value_ - y.value_); }
  friend constexpr Agreed operator*(Agreed x, Agreed y) { return of(x.value_ * y.value_); }
  friend constexpr Agreed operator/(Agreed x, Agreed y) { return of(x.value_ / y.value_); }
  friend Agreed sqrt(Agreed x) { return of(std::sqrt(x.value_)); }
  friend bool is_finite(Agreed x) { return std::isfinite(x.value_); }
  /// These two give x when either is NaN.
  friend constexpr Agreed larger(Agreed x, Agreed y) { return x < y ? y : x; }
  friend constexpr Agreed smaller(Agreed x, Agreed y) { return y < x ? y : x; }

 private:
  static constexpr Agreed of(double value) {
    Agreed result;
    result.value_ = value;
    return result;
  }

  double value_ = 0;
};

}  // namespace les::parallel
