#pragma once

#include "les/solver/problem.hpp"

namespace les::solver {

/// The columns whose Gram matrix is the loss's Hessian: only the training rows, times the root of
/// their curvature, less their part along the unpenalised columns.
class WeightedColumns {
 public:
  /// Up to this squared norm, what the covariates leave of a column is rounding noise.
  static constexpr double kExplained = 1e-20;

  WeightedColumns(const Problem& problem, const model::Curvature& curvature);

  /// Padded.
  [[nodiscard]] Index length() const { return data::padded(std::ssize(rows_)); }
  /// From this row on the column is zero.
  [[nodiscard]] Index extent(Index column) const { return std::min(length(), design_->extent(column)); }
  /// extent(column) values, valid until the next call.
  [[nodiscard]] std::span<const double> read(Index column) const;
  /// How far `curvature` is from the one in use, relative to its size.
  [[nodiscard]] double drift(const model::Curvature& curvature) const;

  /// The training rows, and over them the roots of the curvatures and an orthonormal basis of the weighted
  /// unpenalised columns. The intercept is its first, unless the columns are orthogonal to it already.
  [[nodiscard]] const std::vector<Index>& rows() const { return rows_; }
  [[nodiscard]] const Column& roots() const { return roots_; }
  [[nodiscard]] const std::vector<Column>& basis() const { return basis_; }

 private:
  const data::Design* design_;
  std::vector<Index> rows_;
  std::shared_ptr<const model::Contrasts> contrasts_;
  Column roots_;
  std::vector<Column> basis_;
  mutable Column whole_;
  mutable Column packed_;
};

}  // namespace les::solver
