#pragma once

#include <vector>

#include "les/data/column_store.hpp"
#include "les/data/design.hpp"
#include "les/parallel/vector.hpp"

namespace les::data {

/// The rows whose weight is not zero.
std::vector<Index> weighted_rows(std::span<const double> weights);

/// X standardised on weighted rows, without a copy. A row of weight zero is left out, so a fold is a mask.
/// A column that is constant on the other rows, rounding apart, is zero, and a missing entry is its column's
/// mean.
class View final : public Design {
 public:
  /// `weights` is padded and sums to 1. One pass over X. Collective.
  View(const parallel::Team& team, const ColumnStore& x, std::span<const double> weights);

  [[nodiscard]] Index rows() const override { return x_.rows(); }
  [[nodiscard]] Index columns() const { return x_.columns(); }
  [[nodiscard]] const Genotypes* genotypes() const { return x_.genotypes(); }

  [[nodiscard]] double mean(Index j) const { return centre_[j] + x_.shift(); }
  /// One over the standard deviation: 0 for a constant column, and NaN for one that a double cannot scale.
  [[nodiscard]] double inverse_scale(Index j) const { return inverse_scale_[j]; }

  /// The columns that count as constant, though their last digits vary.
  [[nodiscard]] const std::vector<Index>& rounding_noise() const { return rounding_noise_; }

  void dots(std::span<const Index> columns, const double* v, double* out) const override;
  void add(std::span<const Index> columns, const double* factors, double* y) const override;
  [[nodiscard]] Probe probe(std::span<const double> residual) const override { return x_.probe(residual); }
  void estimate(std::span<const Index> columns, std::span<const Probe> probes, Estimates& out) const override;
  [[nodiscard]] Reads reads() const override { return reads_; }

  /// The standardised entries of column j in the given rows.
  void read(Index j, std::span<const Index> rows, double* values) const;

 private:
  void standardize_carefully(Index j, std::span<const double> weights);
  [[nodiscard]] Scaling scaling() const { return {centre_.local(), inverse_scale_.local()}; }

  const ColumnStore& x_;
  parallel::Vector centre_;  // the mean of the stored entries
  parallel::Vector inverse_scale_;
  std::vector<Index> rounding_noise_;
  mutable Reads reads_;
};

}  // namespace les::data
