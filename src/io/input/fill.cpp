#include "les/io/input/fill.hpp"

#include <cmath>
#include <cstring>
#include <numeric>

namespace les::io::input {
namespace {

/// What one sweep over a column's bytes finds.
struct Sweep {
  std::uint64_t hash = 0;
  bool irregular = false;  ///< holds a NaN, an infinity or kMissingByte
};

/// The hash is NH (Black et al. 1999), which takes one 32-bit product for 8 bytes and vectorises everywhere.
template <class T>
[[gnu::always_inline]] inline Sweep sweep_words(const T* column, std::span<const std::uint64_t> keys) {
  constexpr std::uint64_t kLow = 0xFFFF'FFFF;
  // Adding 1 to an exponent of all ones, or taking 1 from a byte of zeros, sets the entry's top bit.
  constexpr std::uint64_t kTops = sizeof(T) == 8   ? 1ULL << 63U
                                  : sizeof(T) == 4 ? 0x8000'0000'8000'0000
                                                   : 0x8080'8080'8080'8080;
  constexpr std::uint64_t kOnes = kTops >> (sizeof(T) == 8 ? 11U : sizeof(T) == 4 ? 8U : 7U);
  const auto* bytes = reinterpret_cast<const char*>(column);
  const std::uint64_t* key = keys.data();
  const Index words = std::ssize(keys);
  std::uint64_t hash = 0;
  std::uint64_t flags = 0;
#pragma omp simd reduction(+ : hash) reduction(| : flags)
  for (Index w = 0; w < words; ++w) {
    std::uint64_t word = 0;
    std::memcpy(&word, bytes + 8 * w, 8);
    const std::uint64_t keyed = word + key[w];
    hash += (keyed & kLow) * (keyed >> 32U);
    flags |= std::is_integral_v<T> ? ((word ^ kTops) - kOnes) & word : (word & (kTops - kOnes)) + kOnes;
  }
  return {hash, (flags & kTops) != 0};
}

template <class T>
class Filler {
 public:
  Filler(Source& source, const Selection& selection, std::span<const Index> features)
      : source_(source),
        selection_(selection),
        features_(features),
        result_{{std::ssize(selection.rows), std::ssize(features), source.encoding.storage,
                 source.encoding.shift}},
        keys_(result_.x.stride() * sizeof(T) / 8),
        local_(features.size()),
        wanted_(features.size()) {
    for (std::size_t w = 0; w < keys_.size(); ++w) keys_[w] = mix_bits(w + 1);
    std::iota(local_.begin(), local_.end(), 0);
    const auto column = [&](Index j) { return selection.column(features[j]); };
    if (!std::ranges::is_sorted(local_, {}, column)) std::ranges::sort(local_, {}, column);
    std::ranges::transform(local_, wanted_.begin(), column);
  }

  Filled run() && {
    source_.read(wanted_, kCachedTileBytes, [&](const Tile& tile) { take(tile); });
    std::ranges::sort(incomplete_);
    for (const Index j : incomplete_) result_.x.set_missing(j, missing_rows(j));
    return std::move(result_);
  }

 private:
  void take(const Tile& tile) {
    constexpr Index kAhead = 4;
    constexpr Index kLineEntries = 64 / sizeof(T);
    const std::span<const Index> rows = tile.among(selection_.rows);
    const Index first = rows.data() - selection_.rows.data();
    const bool last = tile.first_row + tile.rows == source_.rows;
    const Index* local = &local_[tile.first_column];
    for (Index k = 0; k < tile.columns(); ++k) {
      // Short pieces of many columns defeat the processor's own prefetching.
      if (tile.row_step > 1 && k + kAhead < tile.columns()) {
        const T* ahead = result_.x.template column<T>(local[k + kAhead]) + first;
        for (Index i = 0; i < std::ssize(rows); i += kLineEntries) __builtin_prefetch(ahead + i, 1);
      }
      tile.copy(k, rows, result_.x.template column<T>(local[k]) + first);
      if (last) finish(local[k]);
    }
  }

  void finish(Index j) {
    T* values = result_.x.template column<T>(j);
    if (std::ranges::binary_search(selection_.flipped, features_[j])) {
      for (T& held : std::span(values, selection_.rows.size())) {
        if (!std::isnan(source_.encoding.value(held))) held = static_cast<T>(2 - held);
      }
    }
    const Sweep sweep = sweep_words(values, keys_);
    result_.hash += mix_bits(sweep.hash + mix_bits(features_[j]));
    if (sweep.irregular && (!std::is_integral_v<T> || source_.encoding.marks_missing)) {
      check_irregular(j);
      incomplete_.push_back(j);
    }
  }

  void check_irregular(Index j) const {
    const T* values = result_.x.template column<T>(j);
    for (Index i = 0; i < result_.x.rows(); ++i) {
      const double value = source_.encoding.value(values[i]);
      if (std::isinf(value) || (std::isnan(value) && selection_.missing != Missing::kMean)) {
        refuse_value(value, source_.place(selection_.rows[i], selection_.column(features_[j])));
      }
    }
  }

  [[nodiscard]] std::vector<std::int32_t> missing_rows(Index j) const {
    const T* values = result_.x.template column<T>(j);
    std::vector<std::int32_t> rows;
    for (std::int32_t i = 0; i < result_.x.rows(); ++i) {
      if (std::isnan(source_.encoding.value(values[i]))) rows.push_back(i);
    }
    return rows;
  }

  Source& source_;
  const Selection& selection_;
  std::span<const Index> features_;
  Filled result_;
  std::vector<std::uint64_t> keys_;
  std::vector<Index> local_;   ///< the matrix's columns, in the file's order
  std::vector<Index> wanted_;  ///< and the file's column for each
  std::vector<Index> incomplete_;
};

}  // namespace

std::uint64_t mix_bits(std::uint64_t value) {  // SplitMix64
  value += 0x9E37'79B9'7F4A'7C15;
  value = (value ^ (value >> 30U)) * 0xBF58'476D'1CE4'E5B9;
  value = (value ^ (value >> 27U)) * 0x94D0'49BB'1331'11EB;
  return value ^ (value >> 31U);
}

Filled fill_matrix(Source& source, const Selection& selection, std::span<const Index> features) {
  Filled filled;
  source.encoding.visit([&]<class T>(T) { filled = Filler<T>(source, selection, features).run(); });
  return filled;
}

}  // namespace les::io::input
