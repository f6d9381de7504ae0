#pragma once

#include <optional>
#include <vector>

#include "les/data/dense.hpp"
#include "les/data/view.hpp"

namespace les::data {

/// Weighted sums of products of a team's standardised columns over some rows, the same on every rank.
class CrossProducts {
 public:
  /// The ranks take blocks of rows in turn, so that none holds more than a block of the others' columns.
  /// Collective.
  CrossProducts(const parallel::Team& team, const View& view, std::span<const Index> rows,
                std::span<const double> weights);

  /// Becomes the sums over the other rows of `whole`, from the same view: a fold for a tenth of the work.
  void subtract_from(const CrossProducts& whole);
  /// The triangle of the columns' covariance, after column j is multiplied by rescale[j].
  [[nodiscard]] std::vector<double> covariance(std::span<const double> rescale) const;

 private:
  Index size_;  // the columns, and a last one of ones
  std::vector<double> sums_;
};

/// The triangular R with R'R = X'X. Least squares cannot tell it from X, and it has p rows in place of n.
/// One more row, of zeros, carries the part of the response that X cannot explain.
class CompressedDesign final : public Design {
 public:
  /// From the p by p triangle `gram`; this rank's columns begin at `first`.
  /// Its entries are right to `rounding`. Empty when the factorisation fails. Collective.
  static std::optional<CompressedDesign> factorize(const parallel::Team& team, std::vector<double> gram,
                                                   double rounding, Index p, Index first);

  /// Bounds the error in each entry of X'X b, over |b|.
  [[nodiscard]] double error() const { return error_; }

  /// The response with the given products X'y, on all ranks' columns, and the given y'y.
  [[nodiscard]] std::vector<double> response(std::span<const double> products, double square) const;

  [[nodiscard]] Index rows() const override { return p_ + 1; }
  [[nodiscard]] Index extent(Index column) const override { return padded(first_ + column + 1); }
  void dots(std::span<const Index> columns, const double* v, double* out) const override;
  void add(std::span<const Index> columns, const double* factors, double* y) const override;
  [[nodiscard]] Probe probe(std::span<const double> residual) const override {
    return Probe::unrounded(residual);
  }
  void estimate(std::span<const Index> columns, std::span<const Probe> probes, Estimates& out) const override;

 private:
  CompressedDesign(Index p, Index first);
  template <class Work>
  void for_runs(std::span<const Index> columns, Work work) const;

  Index p_;
  Index first_;
  double error_ = 0;
  Buffer<double> factor_;  // R, column after column, each as long as its extent
  std::vector<Index> start_{0};
};

}  // namespace les::data
