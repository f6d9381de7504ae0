#include "les/data/orthonormal.hpp"

#include <cmath>
#include <numeric>

#include "les/data/dense.hpp"
#include "les/parallel/phase.hpp"

namespace les::data {

GroupBases::GroupBases(const View& view, const Partition& partition, std::span<const double> weights)
    : partition_(partition) {
  const parallel::Phase phase(parallel::Phase::kStandardize);
  constexpr double kRankTolerance = 1e-8;
  const std::vector<Index> rows = weighted_rows(weights);
  std::vector<double> roots;
  roots.reserve(rows.size());
  for (const Index i : rows) roots.push_back(std::sqrt(weights[i]));
  std::vector<double> column_store;
  std::vector<double> right_store;
  for (Index group = 0; group < partition.n_groups(); ++group) {
    const Index first = partition.start[group];
    const auto columns = dense::as_matrix(column_store, std::ssize(rows), size(group));
    for (Index c = 0; c < columns.columns; ++c) {
      view.read(first + c, rows, &columns(0, c));
      for (Index i = 0; i < columns.rows; ++i) columns(i, c) *= roots[i];
    }
    const auto right =
        dense::as_matrix(right_store, std::min(columns.rows, columns.columns), columns.columns);
    const std::vector<double> singular = dense::singular_values(columns, right);
    for (Index k = 0; k < right.rows && singular[k] > kRankTolerance * singular[0]; ++k) {
      largest_gain_ = std::max(largest_gain_, 1 / singular[k]);
      for (Index c = 0; c < right.columns; ++c) {
        entries_.push_back(view.inverse_scale(first + c) > 0 ? right(k, c) / singular[k] : 0);
      }
    }
    start_.push_back(std::ssize(entries_));
  }
}

std::vector<Index> GroupBases::sources(std::span<const Index> columns) const {
  std::vector<Index> all;
  for (const Index column : columns) {
    if (!all.empty() && column <= all.back()) continue;
    const Index group = partition_.group_of(column);
    for (Index j = partition_.start[group]; j < partition_.start[group + 1]; ++j) all.push_back(j);
  }
  return all;
}

void GroupBases::expand(std::span<const Index> columns, const double* values,
                        std::vector<Index>& view_columns, std::vector<double>& view_values) const {
  view_columns = sources(columns);
  view_values.assign(view_columns.size(), 0);
  for_each(columns, [&](Index c, Index at, std::span<const double> t) {
    for (Index i = 0; i < std::ssize(t); ++i) view_values[at + i] += values[c] * t[i];
  });
}

void OrthonormalDesign::dots(std::span<const Index> columns, const double* v, double* out) const {
  const std::vector<Index> sources = bases_.sources(columns);
  std::vector<double> products(sources.size());
  base_.dots(sources, v, products.data());
  bases_.for_each(columns, [&](Index c, Index at, std::span<const double> t) {
    out[c] = dense::dot(t, std::span(products).subspan(at));
  });
}

void OrthonormalDesign::add(std::span<const Index> columns, const double* factors, double* y) const {
  std::vector<Index> sources;
  std::vector<double> source_factors;
  bases_.expand(columns, factors, sources, source_factors);
  base_.add(sources, source_factors.data(), y);
}

void OrthonormalDesign::estimate(std::span<const Index> columns, std::span<const Probe> probes,
                                 Estimates& out) const {
  const std::vector<Index> sources = bases_.sources(columns);
  Estimates parts;
  base_.estimate(sources, probes, parts);
  out.resize(columns.size(), probes.size());
  bases_.for_each(columns, [&](Index c, Index at, std::span<const double> t) {
    double radius = 0;
    for (Index i = 0; i < std::ssize(t); ++i) radius += std::abs(t[i]) * parts.radii[at + i];
    out.radii[c] = static_cast<float>(radius);
    for (std::size_t k = 0; k < probes.size(); ++k) {
      out.of_probe(k)[c] =
          static_cast<float>(std::inner_product(t.begin(), t.end(), parts.of_probe(k) + at, 0.0));
    }
  });
}

}  // namespace les::data
