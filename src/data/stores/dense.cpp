#include "les/data/stores/dense.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "les/data/dense.hpp"
#include "les/data/kernels.hpp"
#include "les/parallel/phase.hpp"

namespace les::data {
namespace {

/// An 8-bit copy of X with the size of its rounding error, which bounds x'r from an eighth of the bytes.
/// 8-bit data is its own sketch. One serves every fold.
class Sketch {
 public:
  explicit Sketch(const Matrix& x) : stride_(x.stride()), rounding_(x.columns()) {
    const parallel::Phase phase(parallel::Phase::kQuantize);
    const bool is_own = x.storage() == Storage::kInt8;
    if (!is_own) copy_ = Buffer<std::int8_t>(stride_ * x.columns());
    first_ = is_own ? x.column<std::int8_t>(0) : copy_.data();
    x.visit([&]<class T>(T type) {
      const auto quantize = column_kernels(type).quantize;
      for (Index j = 0; j < x.columns(); ++j)
        rounding_[j] = quantize(x.column<T>(j), x.rows(), is_own ? nullptr : copy_.data() + j * stride_);
    });
  }

  [[nodiscard]] const std::int8_t* column(Index j) const { return first_ + j * stride_; }
  [[nodiscard]] const Quantized& rounding(Index j) const { return rounding_[j]; }

 private:
  Index stride_;
  Buffer<std::int8_t> copy_;
  const std::int8_t* first_ = nullptr;
  std::vector<Quantized> rounding_;
};

class DenseStore final : public ColumnStore {
 public:
  explicit DenseStore(Matrix x) : ColumnStore(x.rows(), x.columns()), x_(std::move(x)) {}

  [[nodiscard]] Index bytes() const override { return rows() * columns() * entry_bytes(x_.storage()); }
  [[nodiscard]] double shift() const override { return x_.shift(); }
  [[nodiscard]] double rounding() const override {
    return x_.storage() == Storage::kFloat32 ? kFloatRounding : kDoubleRounding;
  }
  [[nodiscard]] bool has_missing(Index j) const override { return !x_.missing(j).empty(); }
  void read(Index j, double fill, double* values) const override { x_.read(j, fill, values); }
  void read_rows(Index j, std::span<const Index> rows, double fill, double* values) const override {
    x_.read_rows(j, rows, fill, values);
  }

  void moments(std::span<const double> weights, double* centres, double* variances) const override;
  void dots(Scaling scaling, std::span<const Index> columns, const double* v, double* out) const override;
  void add(Scaling scaling, std::span<const Index> columns, const double* factors, double* y) const override;
  [[nodiscard]] Probe probe(std::span<const double> residual) const override {
    constexpr double kMostTotal = 8e6;  // at most doubled by rounding, and times 128, it fits 32 bits
    return Probe::rounding(residual, kMostTotal);
  }
  void estimate(Scaling scaling, std::span<const Index> columns, std::span<const Probe> probes,
                Estimates& out) const override;

 private:
  static constexpr Index kBatch = 64;  // columns handed to a kernel at once

  /// Calls work(kernels, pointers, centres, first, count) for batches of raw columns.
  template <class Work>
  void for_batches(Scaling scaling, std::span<const Index> columns, Work work) const {
    x_.visit([&]<class T>(T type) {
      std::array<const T*, kBatch> pointers;  // NOLINT(*-member-init)
      std::array<double, kBatch> centres;     // NOLINT(*-member-init)
      for (Index first = 0; first < std::ssize(columns); first += kBatch) {
        const Index count = std::min(kBatch, std::ssize(columns) - first);
        for (Index c = 0; c < count; ++c) {
          pointers[c] = x_.column<T>(columns[first + c]);
          centres[c] = scaling.centre[columns[first + c]];
        }
        work(column_kernels(type), pointers.data(), centres.data(), first, count);
      }
    });
  }

  /// What to add to the stored entry of a missing row to make it the mean.
  [[nodiscard]] double imputation_shift(Scaling scaling, Index j) const {
    return scaling.centre[j] -
           x_.visit([&]<class T>(T) -> double { return x_.column<T>(j)[x_.missing(j).front()]; });
  }
  /// Whether the value that holds the place of missing entries is too far out to be corrected for.
  [[nodiscard]] bool has_wild_placeholder(Scaling scaling, Index j) const {
    constexpr double kMostDeviations = 100;  // costs two digits
    return has_missing(j) &&
           !(std::abs(imputation_shift(scaling, j)) * scaling.inverse_scale[j] <= kMostDeviations);
  }
  [[nodiscard]] double imputation_product(Scaling scaling, Index j, const double* v) const {
    if (!has_missing(j)) return 0;
    double sum = 0;
    for (const std::int32_t i : x_.missing(j)) sum += v[i];
    return imputation_shift(scaling, j) * sum;
  }

  Matrix x_;
  mutable std::optional<Sketch> sketch_;          // made on first use
  mutable std::vector<const std::int8_t*> left_;  // scratch for estimate
  mutable std::vector<float> gains_;
  mutable std::vector<std::int32_t> products_;
};

Index heaviest_row(std::span<const double> weights) {
  return std::ranges::max_element(weights) - weights.begin();
}

void DenseStore::moments(std::span<const double> weights, double* centres, double* variances) const {
  Buffer<double> present(x_.stride());
  std::ranges::copy(weights, present.begin());
  const Index usual_origin = heaviest_row(weights);
  x_.visit([&]<class T>(T type) {
    const auto moments_about = column_kernels(type).moments;
    for (Index j = 0; j < columns(); ++j) {
      double observed = 1;
      for (const std::int32_t i : x_.missing(j)) observed -= std::exchange(present[i], 0);
      // Sums about one of the column's own values lose nothing to a large offset.
      const Index origin =
          present[usual_origin] > 0 ? usual_origin : heaviest_row({present.begin(), present.end()});
      const double value = x_.column<T>(j)[origin];  // NOLINT(bugprone-signed-char-misuse)
      const Moments sums = moments_about(x_.column<T>(j), value, present.data(), x_.stride());
      const double offset = sums.second > 0 ? sums.first / observed : 0;
      const double variance = sums.second - sums.first * offset;
      for (const std::int32_t i : x_.missing(j)) present[i] = weights[i];
      centres[j] = value + offset;
      const bool is_plain = is_plain_variance(variance) && observed > kLeastObserved &&
                            std::abs(value) * rounding() < std::sqrt(variance);
      variances[j] = is_plain ? variance : std::numeric_limits<double>::quiet_NaN();
    }
  });
}

void DenseStore::dots(Scaling scaling, std::span<const Index> columns, const double* v, double* out) const {
  for_batches(scaling, columns,
              [&](const auto& kernel, auto pointers, auto centres, Index first, Index count) {
                kernel.dots(pointers, centres, count, v, x_.stride(), out + first);
              });
  for (Index c = 0; c < std::ssize(columns); ++c) {
    const Index j = columns[c];
    const double product = has_wild_placeholder(scaling, j) ? dense::dot(centred(scaling, j), {v, v + rows()})
                                                            : out[c] + imputation_product(scaling, j, v);
    out[c] = scaling.inverse_scale[j] == 0 ? 0 : product * scaling.inverse_scale[j];
  }
}

void DenseStore::add(Scaling scaling, std::span<const Index> columns, const double* factors,
                     double* y) const {
  for_batches(scaling, columns,
              [&](const auto& kernel, auto pointers, auto centres, Index first, Index count) {
                std::array<double, kBatch> scaled;  // NOLINT(*-member-init)
                for (Index c = 0; c < count; ++c) {
                  const Index j = columns[first + c];
                  scaled[c] = factors[first + c] * scaling.inverse_scale[j];
                  if (x_.missing(j).empty()) continue;
                  if (has_wild_placeholder(scaling, j)) {
                    dense::add(std::exchange(scaled[c], 0), centred(scaling, j), {y, y + rows()});
                    continue;
                  }
                  const double shift = scaled[c] * imputation_shift(scaling, j);
                  for (const std::int32_t i : x_.missing(j)) y[i] += shift;
                }
                kernel.add(pointers, centres, scaled.data(), count, y, x_.stride());
              });
}

// With x = centre + step (q + e) and v = rounded v + d, where both forms of v sum to zero, Cauchy-Schwarz
// gives |x'v - step q'(rounded v)| <= step (|e| |v| + |q - mean q| |d|).
void DenseStore::estimate(Scaling scaling, std::span<const Index> columns, std::span<const Probe> probes,
                          Estimates& out) const {
  constexpr double kWidestRadius = 1e6;
  if (!sketch_) sketch_.emplace(x_);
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
    const Quantized& rounding = sketch_->rounding(columns[c]);
    const double gain = rounding.step * scaling.inverse_scale[columns[c]];
    left_[c] = sketch_->column(columns[c]);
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
      out.of_probe(k)[c] +=
          probes[k].relative(imputation_product(scaling, columns[c], probes[k].exact.data()) *
                             scaling.inverse_scale[columns[c]]);
    }
  }
}

}  // namespace

std::shared_ptr<const ColumnStore> make_dense_store(Matrix x) {
  return std::make_shared<DenseStore>(std::move(x));
}

}  // namespace les::data
