#pragma once

#include "les/solver/problem.hpp"

namespace les::solver {

/// Bounds the products of X with several residuals from those with a few vectors that nearly span them.
/// Residuals along a path differ little from a curve, so a third as many products serve. What the span leaves
/// of a residual, d, widens the bounds: a standardised column has |x'd| <= sqrt(sum d^2 / w).
class ResidualBasis {
 public:
  /// That widening is at most `slack` times the spread which chance alone gives to the products.
  ResidualBasis(const Problem& problem, std::span<const Column* const> residuals, double slack);

  /// As Design::estimate, with a probe for each residual.
  void estimate(std::span<const Index> columns, data::Estimates& out) const;

 private:
  /// False when some number is out of range.
  bool span(const Problem& problem, std::span<const Column* const> residuals, double slack);

  const data::Design& design_;
  std::vector<Column> vectors_;
  std::vector<data::Probe> probes_;
  std::vector<std::vector<float>>
      parts_;       // of each residual along each probe, both of length 1; none if they are the same
  float gain_ = 1;  // the largest absolute sum of a residual's parts
  float widening_ = 0;
  mutable data::Estimates of_basis_;
};

}  // namespace les::solver
