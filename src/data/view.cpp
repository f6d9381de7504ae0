#include "les/data/view.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "les/parallel/phase.hpp"

namespace les::data {
namespace {

constexpr Index kBatch = 64;  // columns handed to a kernel at once

Index heaviest_row(std::span<const double> weights) {
  return std::ranges::max_element(weights) - weights.begin();
}

// Calls work(pointers, centres, first, count) for batches of raw columns.
template <class Work>
void for_batches(const Matrix& x, const parallel::Vector& centre, std::span<const Index> columns, Work work) {
  x.visit([&]<class T>(T type) {
    std::array<const T*, kBatch> pointers;  // NOLINT(*-member-init)
    std::array<double, kBatch> centres;     // NOLINT(*-member-init)
    for (Index first = 0; first < std::ssize(columns); first += kBatch) {
      const Index count = std::min(kBatch, std::ssize(columns) - first);
      for (Index c = 0; c < count; ++c) {
        pointers[c] = x.column<T>(columns[first + c]);
        centres[c] = centre[columns[first + c]];
      }
      work(column_kernels(type), pointers.data(), centres.data(), first, count);
    }
  });
}

}  // namespace

std::vector<Index> weighted_rows(std::span<const double> weights) {
  std::vector<Index> rows;
  for (Index i = 0; i < std::ssize(weights); ++i) {
    if (weights[i] > 0) rows.push_back(i);
  }
  return rows;
}

View::View(const parallel::Team& team, const Matrix& x, const Sketch& sketch, std::span<const double> weights)
    : x_(x), sketch_(sketch), centre_(team, x.columns()), inverse_scale_(team, x.columns()) {
  const parallel::Phase phase(parallel::Phase::kStandardize);
  Buffer<double> present(x.stride());
  std::ranges::copy(weights, present.begin());
  const Index usual_origin = heaviest_row(weights);
  x.visit([&]<class T>(T type) {
    const auto moments = column_kernels(type).moments;
    for (Index j = 0; j < x.columns(); ++j) {
      double observed = 1;
      for (const std::int32_t i : x.missing(j)) observed -= std::exchange(present[i], 0);
      // Sums about one of the column's own values lose nothing to a large offset, and are exactly zero for a
      // constant column.
      const Index origin =
          present[usual_origin] > 0 ? usual_origin : heaviest_row({present.begin(), present.end()});
      const double value = x.column<T>(j)[origin];  // NOLINT(bugprone-signed-char-misuse)
      const Moments sums = moments(x.column<T>(j), value, present.data(), x.stride());
      const double offset = sums.second > 0 ? sums.first / observed : 0;
      const double variance = sums.second - sums.first * offset;
      centre_[j] = value + offset;
      inverse_scale_[j] = variance > 0 ? 1 / std::sqrt(variance) : 0;
      for (const std::int32_t i : x.missing(j)) present[i] = weights[i];
    }
  });
  reads_.exact += x.columns();
}

double View::imputation_shift(Index j) const {
  return centre_[j] - x_.visit([&]<class T>(T) -> double { return x_.column<T>(j)[x_.missing(j).front()]; });
}

double View::imputation_product(Index j, const double* v) const {
  if (x_.missing(j).empty()) return 0;
  double sum = 0;
  for (const std::int32_t i : x_.missing(j)) sum += v[i];
  return imputation_shift(j) * sum;
}

void View::dots(std::span<const Index> columns, const double* v, double* out) const {
  for_batches(x_, centre_, columns,
              [&](const auto& kernel, auto pointers, auto centres, Index first, Index count) {
                kernel.dots(pointers, centres, count, v, x_.stride(), out + first);
              });
  for (Index c = 0; c < std::ssize(columns); ++c) {
    out[c] = (out[c] + imputation_product(columns[c], v)) * inverse_scale_[columns[c]];
  }
  reads_.exact += std::ssize(columns);
}

void View::add(std::span<const Index> columns, const double* factors, double* y) const {
  for_batches(x_, centre_, columns,
              [&](const auto& kernel, auto pointers, auto centres, Index first, Index count) {
                std::array<double, kBatch> scaled;  // NOLINT(*-member-init)
                for (Index c = 0; c < count; ++c) {
                  const Index j = columns[first + c];
                  scaled[c] = factors[first + c] * inverse_scale_[j];
                  if (x_.missing(j).empty()) continue;
                  const double shift = scaled[c] * imputation_shift(j);
                  for (const std::int32_t i : x_.missing(j)) y[i] += shift;
                }
                kernel.add(pointers, centres, scaled.data(), count, y, x_.stride());
              });
  reads_.exact += std::ssize(columns);
}

// With x = centre + step (q + e) and v = rounded v + d, where both forms of v sum to zero, Cauchy-Schwarz
// gives |x'v - step q'(rounded v)| <= step (|e| |v| + |q - mean q| |d|).
void View::estimate(std::span<const Index> columns, std::span<const Probe> probes, Estimates& out) const {
  const Index count = std::ssize(columns);
  out.resize(columns.size(), probes.size());
  std::vector<const std::int16_t*> right;
  double probe_error = 0;
  for (const Probe& probe : probes) {
    right.push_back(probe.rounded.data());
    if (probe.norm > 0) probe_error = std::max(probe_error, probe.error / probe.norm);
  }
  left_.resize(count);
  gains_.resize(count);
  products_.resize(out.values.size());
  for (Index c = 0; c < count; ++c) {
    const Quantized& rounding = sketch_.rounding(columns[c]);
    const double gain = rounding.step * inverse_scale_[columns[c]];
    left_[c] = sketch_.column(columns[c]);
    gains_[c] = static_cast<float>(gain);
    out.radii[c] = static_cast<float>(gain * (rounding.error + rounding.spread * probe_error));
  }
  kernels().screen(left_.data(), count, right.data(), std::ssize(right), x_.stride(), products_.data());
  for (std::size_t k = 0; k < probes.size(); ++k) {
    const auto step = static_cast<float>(probes[k].step);
    const std::int32_t* products = products_.data() + k * count;
    const float* gains = gains_.data();
    float* values = out.of_probe(k);
#pragma omp simd
    for (Index c = 0; c < count; ++c) values[c] = static_cast<float>(products[c]) * gains[c] * step;
  }
  for (Index c = 0; c < count && x_.has_missing(); ++c) {
    for (std::size_t k = 0; k < probes.size(); ++k) {
      out.of_probe(k)[c] += static_cast<float>(imputation_product(columns[c], probes[k].exact.data()) *
                                               inverse_scale_[columns[c]]);
    }
  }
  reads_.screened += std::ssize(columns);
}

void View::read(Index j, std::span<const Index> rows, double* values) const {
  x_.read_rows(j, rows, mean(j), values);
  const double centre = mean(j);
  for (Index i = 0; i < std::ssize(rows); ++i) values[i] = (values[i] - centre) * inverse_scale_[j];
}

}  // namespace les::data
