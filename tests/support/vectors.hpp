#pragma once

#include <cmath>
#include <vector>

#include "les/parallel/index.hpp"

namespace les::test {

using Vector = std::vector<double>;

/// (x - centre)'y in double precision.
template <class Left, class Right>
double plain_dot(const Left* x, const Right* y, Index n, double centre = 0) {
  double sum = 0;
  for (Index i = 0; i < n; ++i) sum += (x[i] - centre) * y[i];
  return sum;
}

inline double plain_dot(const Vector& x, const Vector& y) {
  return plain_dot(x.data(), y.data(), std::ssize(x));
}

inline double mean_product(const Vector& x, const Vector& y) {
  return plain_dot(x, y) / static_cast<double>(x.size());
}

inline double mean(const Vector& x) {
  return mean_product(x, Vector(x.size(), 1));
}

inline Vector centred(Vector x) {
  const double centre = mean(x);
  for (double& value : x) value -= centre;
  return x;
}

inline double sd(const Vector& x) {
  return std::sqrt(mean_product(centred(x), centred(x)));
}

/// The weights times y less its weighted mean. The weights sum to 1, and may be padded beyond y.
inline Vector weighted_residual(const Vector& y, const Vector& weights) {
  const double centre = plain_dot(y, weights);
  Vector residual(weights.size());
  for (std::size_t i = 0; i < y.size(); ++i) residual[i] = weights[i] * (y[i] - centre);
  return residual;
}

}  // namespace les::test
