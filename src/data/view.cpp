#include "les/data/view.hpp"

#include <cmath>
#include <limits>

#include "les/parallel/phase.hpp"

namespace les::data {

std::vector<Index> weighted_rows(std::span<const double> weights) {
  std::vector<Index> rows;
  for (Index i = 0; i < std::ssize(weights); ++i) {
    if (weights[i] > 0) rows.push_back(i);
  }
  return rows;
}

View::View(const parallel::Team& team, const ColumnStore& x, std::span<const double> weights)
    : x_(x), centre_(team, x.columns()), inverse_scale_(team, x.columns()) {
  const parallel::Phase phase(parallel::Phase::kStandardize);
  x.moments(weights, centre_.data(), inverse_scale_.data());
  for (Index j = 0; j < x.columns(); ++j) {
    const double variance = inverse_scale_[j];
    inverse_scale_[j] = variance > 0 ? 1 / std::sqrt(variance) : 0;
    if (std::isnan(variance)) standardize_carefully(j, weights);
  }
  reads_.exact += x.columns();
}

void View::standardize_carefully(Index j, std::span<const double> weights) {
  std::vector<double> values(rows());
  x_.read(j, std::numeric_limits<double>::quiet_NaN(), values.data());
  const Spread spread = spread_of(values, weights, x_.rounding());
  centre_[j] = spread.mean - x_.shift();
  inverse_scale_[j] = spread.sd == 0         ? 0
                      : spread.is_scalable() ? 1 / spread.sd
                                             : std::numeric_limits<double>::quiet_NaN();
  if (spread.is_rounding_noise) rounding_noise_.push_back(j);
}

void View::dots(std::span<const Index> columns, const double* v, double* out) const {
  x_.dots(scaling(), columns, v, out);
  parallel::count_flops(x_.flops(columns));
  reads_.exact += std::ssize(columns);
}

void View::add(std::span<const Index> columns, const double* factors, double* y) const {
  x_.add(scaling(), columns, factors, y);
  parallel::count_flops(x_.flops(columns));
  reads_.exact += std::ssize(columns);
}

void View::estimate(std::span<const Index> columns, std::span<const Probe> probes, Estimates& out) const {
  x_.estimate(scaling(), columns, probes, out);
  reads_.screened += std::ssize(columns);
}

void View::read(Index j, std::span<const Index> rows, double* values) const {
  x_.read_rows(j, rows, mean(j), values);
  const double centre = mean(j);
  for (Index i = 0; i < std::ssize(rows); ++i) values[i] = (values[i] - centre) * inverse_scale_[j];
}

}  // namespace les::data
