#include "les/input/fill.hpp"

#include <cmath>
#include <cstring>
#include <numeric>

namespace les::input {
namespace {

/// Adds the 8-byte `words` of a column to its hash, and tells whether one holds a NaN, an infinity or
/// kMissingByte. The hash is NH (Black et al. 1999): one 32-bit product a word, so that it vectorises.
template <class T>
#if defined(__x86_64__) && !defined(__clang__)
[[gnu::target_clones("avx2", "default")]]
#endif
bool sweep_words(const char* bytes, const std::uint64_t* keys, Index words, std::uint64_t& column_hash) {
  constexpr std::uint64_t kLow = 0xFFFF'FFFF;
  // Adding 1 to an exponent of all ones, or taking 1 from a byte of zeros, sets the entry's top bit.
  constexpr std::uint64_t kTops = sizeof(T) == 8   ? 1ULL << 63U
                                  : sizeof(T) == 4 ? 0x8000'0000'8000'0000
                                                   : 0x8080'8080'8080'8080;
  constexpr std::uint64_t kOnes = kTops >> (sizeof(T) == 8 ? 11U : sizeof(T) == 4 ? 8U : 7U);
  std::uint64_t hash = 0;
  std::uint64_t flags = 0;
#pragma omp simd reduction(+ : hash) reduction(| : flags)
  for (Index w = 0; w < words; ++w) {
    std::uint64_t word = 0;
    std::memcpy(&word, bytes + 8 * w, 8);
    const std::uint64_t keyed = word + keys[w];
    hash += (keyed & kLow) * (keyed >> 32U);
    flags |= std::is_integral_v<T> ? ((word ^ kTops) - kOnes) & word : (word & (kTops - kOnes)) + kOnes;
  }
  column_hash += hash;
  return (flags & kTops) != 0;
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
        wanted_(features.size()),
        hashes_(features.size()),
        irregular_(features.size()) {
    for (std::size_t w = 0; w < keys_.size(); ++w) keys_[w] = mix_bits(w + 1);
    std::iota(local_.begin(), local_.end(), 0);
    const auto column = [&](Index j) { return selection.column(features[j]); };
    if (!std::ranges::is_sorted(local_, {}, column)) std::ranges::sort(local_, {}, column);
    std::ranges::transform(local_, wanted_.begin(), column);
  }

  Filled run() && {
    source_.scan("reading", wanted_, kCachedTileBytes, [&](const Tile& tile) { take(tile); });
    std::ranges::sort(incomplete_);
    std::vector<Index> columns;
    std::vector<Index> missing;
    for (const Index j : incomplete_) {
      result_.x.set_missing(j, missing_rows(j));
      columns.push_back(selection_.column(features_[j]));
      missing.push_back(std::ssize(result_.x.missing(j)));
    }
    result_.gaps = Gaps(source_, columns, missing);
    return std::move(result_);
  }

 private:
  void take(const Tile& tile) {
    constexpr Index kAhead = sizeof(T) == 1 ? 32 : 4;
    constexpr Index kLineEntries = 64 / sizeof(T);
    constexpr Index kWordEntries = 8 / sizeof(T);
    const std::span<const Index> rows = tile.among(selection_.rows);
    const Index first = rows.data() - selection_.rows.data();
    const bool last = tile.first_row + tile.rows == source_.rows;
    const Index first_word = first / kWordEntries;
    const Index words = (last ? std::ssize(keys_) : (first + std::ssize(rows)) / kWordEntries) - first_word;
    const Index* local = &local_[tile.first_column];
    T* const values = result_.x.template column<T>(0);
    const Index stride = result_.x.stride();
    const auto target = [=](Index k) { return values + local[k] * stride + first; };
    tile.copy<T>(rows, target, [&](Index k) {
      // Short pieces of many columns defeat the processor's own prefetching.
      if (tile.row_step > 1 && k + kAhead < tile.columns()) {
        for (Index i = 0; i < std::ssize(rows); i += kLineEntries)
          __builtin_prefetch(target(k + kAhead) + i, 1);
      }
      const Index j = local[k];
      const char* bytes = reinterpret_cast<const char*>(values + j * stride) + 8 * first_word;
      if (sweep_words<T>(bytes, keys_.data() + first_word, words, hashes_[j])) irregular_[j] = true;
      if (last) finish(j);
    });
  }

  void finish(Index j) {
    const bool flip = std::ranges::binary_search(selection_.flipped, features_[j]);
    for (T& held : std::span(result_.x.template column<T>(j), flip ? selection_.rows.size() : 0)) {
      if (!std::isnan(source_.encoding.value(held))) held = static_cast<T>(2 - held);
    }
    result_.hash += mix_bits(hashes_[j] + mix_bits(flip ? ~features_[j] : features_[j]));
    if (!irregular_[j] || (std::is_integral_v<T> && !source_.encoding.marks_missing)) return;
    check_irregular(j);
    incomplete_.push_back(j);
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
  std::vector<std::uint64_t> hashes_;
  std::vector<bool> irregular_;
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

}  // namespace les::input
