#include "les/data/stores/sparse.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <type_traits>

#include "les/data/dense.hpp"

namespace les::data {
namespace {

template <class T>
class SparseStore final : public ColumnStore {
 public:
  explicit SparseStore(SparseColumns<T> x) : ColumnStore(x.rows, std::ssize(x.start) - 1), x_(std::move(x)) {}

  [[nodiscard]] Index bytes() const override {
    return x_.start.back() * Index{sizeof(T) + sizeof(std::int32_t)};
  }
  [[nodiscard]] Index flops(std::span<const Index> some) const override {
    Index entries = 0;
    for (const Index j : some) entries += x_.start[j + 1] - x_.start[j];
    return 2 * entries + rows();
  }
  [[nodiscard]] double rounding() const override {
    return std::is_same_v<T, float> ? kFloatRounding : kDoubleRounding;
  }
  [[nodiscard]] bool has_missing(Index j) const override {
    return std::any_of(x_.values.data() + x_.start[j], x_.values.data() + x_.start[j + 1],
                       [](T value) { return std::isnan(value); });
  }

  void read(Index j, double fill, double* values) const override {
    std::fill_n(values, rows(), 0);
    for_entries(j, fill, [&](Index i, double value) { values[i] = value; });
  }
  void read_rows(Index j, std::span<const Index> rows, double fill, double* values) const override {
    std::fill_n(values, rows.size(), 0);
    auto at = rows.begin();
    for_entries(j, fill, [&](Index i, double value) {
      at = std::lower_bound(at, rows.end(), i);
      if (at != rows.end() && *at == i) values[at - rows.begin()] = value;
    });
  }

  void moments(std::span<const double> weights, double* centres, double* variances) const override {
    constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
    for (Index j = 0; j < columns(); ++j) {
      double of_zeros = 1;
      double observed = 1;
      double sum = 0;
      bool varies = false;
      for_entries(j, kNaN, [&](Index i, double value) {
        if (weights[i] == 0 || value == 0) return;
        of_zeros -= weights[i];
        observed -= std::isnan(value) ? weights[i] : 0;
        sum += std::isnan(value) ? 0 : weights[i] * value;
        varies = varies || !std::isnan(value);
      });
      const double mean = centres[j] = varies ? sum / observed : 0;
      double variance = of_zeros * mean * mean;
      for_entries(j, mean, [&](Index i, double value) {
        if (weights[i] > 0 && value != 0) variance += weights[i] * (value - mean) * (value - mean);
      });
      variances[j] = !varies ? 0 : is_plain_variance(variance) && of_zeros > kLeastObserved ? variance : kNaN;
    }
  }

  void dots(Scaling scaling, std::span<const Index> columns, const double* v, double* out) const override {
    const std::array totals{std::reduce(v, v + rows())};
    for (std::size_t c = 0; c < columns.size(); ++c)
      out[c] = products<1>(scaling, columns[c], {v}, totals)[0];
  }

  void add(Scaling scaling, std::span<const Index> columns, const double* factors, double* y) const override {
    double constant = 0;
    for (std::size_t c = 0; c < columns.size(); ++c) {
      const Index j = columns[c];
      const double factor = factors[c] * scaling.inverse_scale[j];
      if (would_cancel(scaling, j)) {
        dense::add(factor, centred(scaling, j), {y, y + rows()});
        continue;
      }
      constant -= factor * scaling.centre[j];
      for_entries(j, scaling.centre[j], [&](Index i, double value) { y[i] += factor * value; });
    }
    const Index n = rows();
#pragma omp simd
    for (Index i = 0; i < n; ++i) y[i] += constant;
  }

  [[nodiscard]] Probe probe(std::span<const double> residual) const override {
    return Probe::unrounded(residual);
  }

  // Exact products, since a rounded copy would save nothing of the scattered reads.
  void estimate(Scaling scaling, std::span<const Index> columns, std::span<const Probe> probes,
                Estimates& out) const override {
    out.resize(columns.size(), probes.size());
    std::ranges::fill(out.radii, 0.0F);
    std::size_t k = 0;
    for (; k + 4 <= probes.size(); k += 4) estimate_some<4>(scaling, columns, probes, k, out);
    for (; k + 2 <= probes.size(); k += 2) estimate_some<2>(scaling, columns, probes, k, out);
    if (k < probes.size()) estimate_some<1>(scaling, columns, probes, k, out);
  }

 private:
  template <class Visit>
  void for_entries(Index j, double fill, Visit visit) const {
    const std::int32_t* row_of = x_.row_of.data();
    const T* values = x_.values.data();
    for (Index e = x_.start[j], end = x_.start[j + 1]; e < end; ++e)
      visit(row_of[e], std::isnan(values[e]) ? fill : static_cast<double>(values[e]));
  }

  /// Only a column with few zeros has a mean that is large beside its spread.
  static bool would_cancel(Scaling scaling, Index j) {
    constexpr double kMostDeviations = 4;
    return std::abs(scaling.centre[j]) * scaling.inverse_scale[j] > kMostDeviations;
  }

  /// Of the standardised column with some vectors, given their sums.
  template <std::size_t kCount>
  std::array<double, kCount> products(Scaling scaling, Index j,
                                      const std::array<const double*, kCount>& vectors,
                                      const std::array<double, kCount>& totals) const {
    std::array<double, kCount> sums{};
    if (scaling.inverse_scale[j] == 0) return sums;
    if (would_cancel(scaling, j)) {
      const std::vector<double> column = centred(scaling, j);
      for (std::size_t k = 0; k < kCount; ++k) sums[k] = dense::dot(column, {vectors[k], column.size()});
    } else {
      for_entries(j, scaling.centre[j], [&](Index i, double value) {
#pragma GCC unroll 4
        for (std::size_t k = 0; k < kCount; ++k) sums[k] += value * vectors[k][i];
      });
      for (std::size_t k = 0; k < kCount; ++k) sums[k] -= scaling.centre[j] * totals[k];
    }
    for (double& sum : sums) sum *= scaling.inverse_scale[j];
    return sums;
  }

  template <std::size_t kCount>
  void estimate_some(Scaling scaling, std::span<const Index> columns, std::span<const Probe> probes,
                     std::size_t first, Estimates& out) const {
    constexpr float kRounding = 1e-6F;  // to single precision, and of a probe's sum
    std::array<const double*, kCount> vectors{};
    for (std::size_t k = 0; k < kCount; ++k) vectors[k] = probes[first + k].exact.data();
    for (std::size_t c = 0; c < columns.size(); ++c) {
      const std::array<double, kCount> sums = products(scaling, columns[c], vectors, {});
      for (std::size_t k = 0; k < kCount; ++k) {
        const float value = out.of_probe(first + k)[c] = probes[first + k].relative(sums[k]);
        const bool is_bounded = std::isfinite(value) && std::isfinite(probes[first + k].norm);
        out.radii[c] = std::max(out.radii[c], is_bounded ? kRounding * (1 + std::abs(value)) : HUGE_VALF);
      }
    }
  }

  SparseColumns<T> x_;
};

}  // namespace

template <class T>
std::shared_ptr<const ColumnStore> make_sparse_store(SparseColumns<T> x) {
  return std::make_shared<SparseStore<T>>(std::move(x));
}

template std::shared_ptr<const ColumnStore> make_sparse_store(SparseColumns<float> x);
template std::shared_ptr<const ColumnStore> make_sparse_store(SparseColumns<double> x);

}  // namespace les::data
