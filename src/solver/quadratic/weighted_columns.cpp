#include "les/solver/quadratic/weighted_columns.hpp"

#include <cmath>

namespace les::solver {

WeightedColumns::WeightedColumns(const Problem& problem, const model::Curvature& curvature)
    : design_(&problem.design()),
      rows_(data::weighted_rows(problem.family().response().weights)),
      contrasts_(curvature.contrasts),
      whole_(curvature.diagonal.size()),
      packed_(length()) {
  for (const Index i : rows_) roots_.push_back(std::sqrt(curvature.diagonal[i]));
  // Standardised columns are already orthogonal to the intercept under the rows' own weights.
  const std::size_t first = problem.is_quadratic() || !problem.family().traits().has_intercept ? 1 : 0;
  const Column ones(rows_.size(), 1);
  for (std::size_t k = first; k < problem.unpenalized().size(); ++k) {
    whole_ = problem.unpenalized()[k];
    if (contrasts_) contrasts_->apply(whole_.data());
    Column column(rows_.size());
    for (std::size_t i = 0; i < rows_.size(); ++i) column[i] = roots_[i] * whole_[rows_[i]];
    project_out(basis_, ones, column);
    const double norm = weighted_norm(ones, column);
    for (double& value : column) value /= norm;
    basis_.push_back(std::move(column));
  }
}

std::span<const double> WeightedColumns::read(Index column) const {
  std::ranges::fill(whole_, 0);
  const double one = 1;
  design_->add({&column, 1}, &one, whole_.data());
  if (contrasts_) contrasts_->apply(whole_.data());
  const Index n = std::ssize(rows_);
  if (rows_.back() == n - 1) {
#pragma omp simd
    for (Index i = 0; i < n; ++i) packed_[i] = roots_[i] * whole_[i];
  } else {
    for (Index i = 0; i < n; ++i) packed_[i] = roots_[i] * whole_[rows_[i]];
  }
  for (const Column& along : basis_) data::dense::add(-data::dense::dot(along, packed_), along, packed_);
  return std::span(packed_).first(extent(column));
}

double WeightedColumns::drift(const model::Curvature& curvature) const {
  double change = 0;
  double total = 0;
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    change += std::abs(curvature.diagonal[rows_[i]] - roots_[i] * roots_[i]);
    total += curvature.diagonal[rows_[i]];
  }
  return change / total;
}

}  // namespace les::solver
