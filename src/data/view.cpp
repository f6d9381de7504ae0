#include "les/data/view.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "les/data/dense.hpp"
#include "les/data/spread.hpp"
#include "les/parallel/phase.hpp"

namespace les::data {
namespace {

constexpr Index kBatch = 64;  // columns handed to a kernel at once

Index heaviest_row(std::span<const double> weights) {
  return std::ranges::max_element(weights) - weights.begin();
}

double rounding_of(Storage storage) {
  return storage == Storage::kFloat32 ? kFloatRounding : kDoubleRounding;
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
      for (const std::int32_t i : x.missing(j)) present[i] = weights[i];
      centre_[j] = value + offset;
      inverse_scale_[j] = 1 / std::sqrt(variance);
      const bool is_plain = variance > 1e-250 && variance < 1e250 && observed > 1e-3 &&
                            std::abs(value) * inverse_scale_[j] * rounding_of(x.storage()) < 1;
      if (!is_plain) standardize_carefully(j, weights);
    }
  });
  reads_.exact += x.columns();
}

void View::standardize_carefully(Index j, std::span<const double> weights) {
  std::vector<double> values(rows());
  x_.read(j, std::numeric_limits<double>::quiet_NaN(), values.data());
  const Spread spread = spread_of(values, weights, rounding_of(x_.storage()));
  centre_[j] = spread.mean - x_.shift();
  inverse_scale_[j] = spread.sd == 0         ? 0
                      : spread.is_scalable() ? 1 / spread.sd
                                             : std::numeric_limits<double>::quiet_NaN();
  if (spread.is_rounding_noise) rounding_noise_.push_back(j);
}

bool View::has_wild_placeholder(Index j) const {
  constexpr double kMostDeviations = 100;  // costs two digits
  return !x_.missing(j).empty() && !(std::abs(imputation_shift(j)) * inverse_scale_[j] <= kMostDeviations);
}

std::vector<double> View::centred(Index j) const {
  std::vector<double> values(rows());
  const double centre = mean(j);
  x_.read(j, centre, values.data());
  for (double& value : values) value -= centre;
  return values;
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
    const Index j = columns[c];
    const double product =
        has_wild_placeholder(j) ? dense::dot(centred(j), {v, v + rows()}) : out[c] + imputation_product(j, v);
    out[c] = inverse_scale_[j] == 0 ? 0 : product * inverse_scale_[j];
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
                  if (has_wild_placeholder(j)) {
                    dense::add(std::exchange(scaled[c], 0), centred(j), {y, y + rows()});
                    continue;
                  }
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
  constexpr double kWidestRadius = 1e6;
  const Index count = std::ssize(columns);
  out.resize(columns.size(), probes.size());
  std::vector<const std::int16_t*> right;
  double probe_error = 0;
  for (const Probe& probe : probes) {
    right.push_back(probe.rounded.data());
    probe_error = std::max(probe_error, probe.error);
  }
  left_.resize(count);
  gains_.resize(count);
  products_.resize(out.values.size());
  for (Index c = 0; c < count; ++c) {
    const Quantized& rounding = sketch_.rounding(columns[c]);
    const double gain = rounding.step * inverse_scale_[columns[c]];
    left_[c] = sketch_.column(columns[c]);
    const double radius = gain * (rounding.error + rounding.spread * probe_error);
    // A wild value in a row outside the view leaves the others no digits in the sketch.
    const bool is_bounded = radius < kWidestRadius;
    gains_[c] = is_bounded ? static_cast<float>(gain) : 0;
    out.radii[c] = is_bounded ? static_cast<float>(radius) : std::numeric_limits<float>::infinity();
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
    for (std::size_t k = 0; k < probes.size() && gains_[c] > 0; ++k) {
      out.of_probe(k)[c] += probes[k].relative(imputation_product(columns[c], probes[k].exact.data()) *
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
