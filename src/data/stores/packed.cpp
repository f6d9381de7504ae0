#include "les/data/stores/packed.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace les::data {
namespace {

class PackedStore final : public ColumnStore {
 public:
  explicit PackedStore(Genotypes x)
      : ColumnStore(x.rows(), x.columns()), x_(std::move(x)), counts_(columns()) {
    const Buffer<std::uint8_t> all = mask_of([](Index) { return true; });
    for (Index j = 0; j < columns(); ++j) counts_[j] = kernels_.count(x_.column(j), all.data(), x_.stride());
  }

  [[nodiscard]] Index bytes() const override { return (rows() + 3) / 4 * columns(); }
  [[nodiscard]] const Genotypes* genotypes() const override { return &x_; }
  [[nodiscard]] bool has_missing(Index j) const override { return n_missing(j) > 0; }

  void read(Index j, double fill, double* values) const override {
    const std::array by_code{2.0, fill, 1.0, 0.0};
    const std::uint8_t* calls = x_.column(j);
    for (Index i = 0; i < rows(); ++i) values[i] = by_code[Genotypes::code(calls, i)];
  }
  void read_rows(Index j, std::span<const Index> rows, double fill, double* values) const override {
    const std::array by_code{2.0, fill, 1.0, 0.0};
    const std::uint8_t* calls = x_.column(j);
    std::ranges::transform(rows, values, [&](Index i) { return by_code[Genotypes::code(calls, i)]; });
  }

  void moments(std::span<const double> weights, double* centres, double* variances) const override;

  void dots(Scaling scaling, std::span<const Index> columns, const double* v, double* out) const override {
    for_fours(scaling, columns, [&](auto pointers, auto centres, Index first, Index count) {
      kernels_.dots(pointers, centres, count, v, padded(rows()), out + first);
    });
    for (Index c = 0; c < std::ssize(columns); ++c) out[c] *= scaling.inverse_scale[columns[c]];
  }

  void add(Scaling scaling, std::span<const Index> columns, const double* factors, double* y) const override {
    for_fours(scaling, columns, [&](auto pointers, auto centres, Index first, Index count) {
      std::array<double, 4> scaled{};
      for (Index c = 0; c < count; ++c)
        scaled[c] = factors[first + c] * scaling.inverse_scale[columns[first + c]];
      kernels_.add(pointers, centres, scaled.data(), count, y, padded(rows()));
    });
  }

  [[nodiscard]] Probe probe(std::span<const double> residual) const override;
  void estimate(Scaling scaling, std::span<const Index> columns, std::span<const Probe> probes,
                Estimates& out) const override;

 private:
  static constexpr int kLevels = GenotypeKernels::kLevelsPerCopy;
  static constexpr int kByteBase = 2 * Probe::kLargestByte + 1;

  [[nodiscard]] Index n_missing(Index j) const {
    return rows() - counts_[j].none - counts_[j].one - counts_[j].two;
  }
  static std::uint8_t missing_level(double centre) {
    return static_cast<std::uint8_t>(static_cast<int>(2 * kLevels * centre + 1) / 2);
  }

  template <class IsIn>
  [[nodiscard]] Buffer<std::uint8_t> mask_of(IsIn is_in) const {
    Buffer<std::uint8_t> mask(x_.stride());
    for (Index i = 0; i < rows(); ++i)
      mask[i / 4] |= static_cast<std::uint8_t>((is_in(i) ? 1 : 0) << (2 * (i % 4)));
    return mask;
  }

  /// Calls work(pointers, centres, first, count) for as many columns as the kernels take together.
  template <class Work>
  void for_fours(Scaling scaling, std::span<const Index> columns, Work work) const {
    for (Index first = 0; first < std::ssize(columns); first += 4) {
      const Index count = std::min<Index>(4, std::ssize(columns) - first);
      std::array<const std::uint8_t*, 4> pointers{};
      std::array<double, 4> centres{};
      for (Index c = 0; c < count; ++c) {
        pointers[c] = x_.column(columns[first + c]);
        centres[c] = scaling.centre[columns[first + c]];
      }
      work(pointers.data(), centres.data(), first, count);
    }
  }

  void multiply_levels(Scaling scaling, std::span<const Index> columns, std::span<const Probe> probes) const;

  Genotypes x_;
  const GenotypeKernels& kernels_ = kernels().genotypes;
  std::vector<ByCopies<std::int32_t>> counts_;
  mutable std::vector<CodedColumn<std::uint8_t>> coded_;  // these two are scratch for estimate
  mutable std::vector<double> products_;                  // with each digit of each probe in turn
};

template <class T>
double squares_about(double centre, ByCopies<T> calls) {
  return calls.none * centre * centre + calls.one * (1 - centre) * (1 - centre) +
         calls.two * (2 - centre) * (2 - centre);
}

// Equal weights, the usual case, need only counts.
void PackedStore::moments(std::span<const double> weights, double* centres, double* variances) const {
  const double heaviest = std::ranges::max(weights);
  const Index n_heaviest = std::ranges::count(weights, heaviest);
  const bool are_equal = n_heaviest + std::ranges::count(weights, 0.0) == std::ssize(weights);
  const Buffer<std::uint8_t> mask = mask_of([&](Index i) { return weights[i] > 0; });
  const auto weigh = [&](Index j) -> ByCopies<double> {
    if (!are_equal) return kernels_.weigh(x_.column(j), weights.data(), padded(rows()));
    const auto counts =
        n_heaviest == rows() ? counts_[j] : kernels_.count(x_.column(j), mask.data(), x_.stride());
    return {heaviest * counts.none, heaviest * counts.one, heaviest * counts.two};
  };
  for (Index j = 0; j < columns(); ++j) {
    const ByCopies<double> calls = weigh(j);
    const double observed = calls.none + calls.one + calls.two;
    centres[j] = observed > 0 ? (calls.one + 2 * calls.two) / observed : 0;
    variances[j] = squares_about(centres[j], calls);
    const bool is_plain = is_plain_variance(variances[j]) || (variances[j] == 0 && are_equal);
    if (!is_plain) variances[j] = std::numeric_limits<double>::quiet_NaN();
  }
}

Probe PackedStore::probe(std::span<const double> residual) const {
  Probe probe = Probe::rounding(residual);
  const auto is_byte = [](int entry) { return std::abs(entry) <= Probe::kLargestByte; };
  const bool has_two = !std::ranges::all_of(probe.rounded, is_byte);
  for (int digit = 0; digit < (has_two ? 2 : 1); ++digit) probe.digits.emplace_back(4 * x_.stride());
  for (Index i = 0; i < rows(); ++i) {
    const int entry = probe.rounded[i];
    const int high = (entry + (entry < 0 ? -1 : 1) * Probe::kLargestByte) / kByteBase;
    const Index place = GenotypeKernels::byte_place(i);
    probe.digits.back()[place] = static_cast<std::int8_t>(high);
    probe.digits.front()[place] = static_cast<std::int8_t>(entry - high * kByteBase);
  }
  return probe;
}

void PackedStore::multiply_levels(Scaling scaling, std::span<const Index> columns,
                                  std::span<const Probe> probes) const {
  constexpr Index kBandBytes = 8192;  // for which the probes stay in the second cache
  static_assert(kBandBytes <= GenotypeKernels::kMostExactBytes);
  coded_.clear();
  for (const Index j : columns)
    coded_.push_back({x_.column(j), {2 * kLevels, missing_level(scaling.centre[j]), kLevels, 0}});
  coded_.resize(columns.size() + GenotypeKernels::kPanel, {x_.column(0), {}});
  std::vector<const std::int8_t*> digits;
  for (const Probe& probe : probes) {
    for (const Buffer<std::int8_t>& digit : probe.digits) digits.push_back(digit.data());
  }
  products_.assign(columns.size() * digits.size(), 0);
  for (Index band = 0; band < x_.stride(); band += kBandBytes)
    kernels_.byte_products(coded_.data(), std::ssize(columns), digits.data(), std::ssize(digits), band,
                           std::min(band + kBandBytes, x_.stride()), products_.data());
}

// Calls are exact, and a missing one is its mean plus a small e. With v = rounded v + d, where both forms sum
// to zero, Cauchy-Schwarz bounds the error by |x - mean| |d| + |e| (|v| + |d|).
void PackedStore::estimate(Scaling scaling, std::span<const Index> columns, std::span<const Probe> probes,
                           Estimates& out) const {
  constexpr double kWidestRadius = 1e6;
  constexpr double kPerLevel = 1.0 / kLevels;
  out.resize(columns.size(), probes.size());
  multiply_levels(scaling, columns, probes);
  double probe_error = 0;
  for (const Probe& probe : probes) probe_error = std::max(probe_error, probe.error);
  for (std::size_t c = 0; c < columns.size(); ++c) {
    const Index j = columns[c];
    const double centre = scaling.centre[j];
    const double misplaced = std::abs(centre - missing_level(centre) * kPerLevel);
    const double radius =
        scaling.inverse_scale[j] *
        (std::sqrt(squares_about(centre, counts_[j])) * probe_error +
         (has_missing(j) ? std::sqrt(static_cast<double>(n_missing(j))) * misplaced * (1 + probe_error) : 0));
    const bool is_bounded = radius < kWidestRadius;
    out.radii[c] = is_bounded ? static_cast<float>(radius) : std::numeric_limits<float>::infinity();
    const double gain = is_bounded ? scaling.inverse_scale[j] * kPerLevel : 0;
    for (std::size_t k = 0, at = c; k < probes.size(); at += probes[k++].digits.size() * columns.size()) {
      const double high = probes[k].digits.size() > 1 ? products_[at + columns.size()] : 0;
      out.of_probe(k)[c] = static_cast<float>((products_[at] + kByteBase * high) * gain * probes[k].step);
    }
  }
}

}  // namespace

std::optional<Genotypes> as_genotypes(const ColumnStore& x) {
  constexpr double kAbsent = 3;
  constexpr std::array<unsigned, 4> kCodes{Genotypes::kNone, Genotypes::kOne, Genotypes::kTwo,
                                           Genotypes::kMissing};
  Genotypes calls(x.rows(), 0);
  std::vector<double> values(padded(x.rows()));
  for (Index j = 0; j < x.columns(); ++j) {
    x.read(j, std::numeric_limits<double>::quiet_NaN(), values.data());
    Index others = 0;
    for (double& value : values) {
      others += value == 0 || value == 1 || value == 2 || std::isnan(value) ? 0 : 1;
      value = std::isnan(value) ? kAbsent : value;
    }
    if (others > 0) return std::nullopt;
    if (j == 0) calls = Genotypes(x.rows(), x.columns());  // only now, since most data fails at once
    for (Index byte = 0; 4 * byte < x.rows(); ++byte) {
      unsigned four = 0;
      for (Index k = 0; k < 4; ++k) four |= kCodes[static_cast<int>(values[4 * byte + k])] << (2 * k);
      calls.column(j)[byte] = static_cast<std::uint8_t>(four);
    }
  }
  return calls;
}

std::shared_ptr<const ColumnStore> make_packed_store(Genotypes x) {
  return std::make_shared<PackedStore>(std::move(x));
}

}  // namespace les::data
