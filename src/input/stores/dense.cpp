// Tiles into the dense store.

#include <cmath>
#include <cstring>

#include "les/input/stores/dense_writer.hpp"
#include "les/input/stores/filler.hpp"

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
class MatrixFiller {
 public:
  MatrixFiller(Source& source, const Selection& selection, std::span<const Index> features)
      : source_(source),
        selection_(selection),
        features_(features),
        x_(std::ssize(selection.rows), std::ssize(features), source.tile_format.storage,
           source.tile_format.shift),
        keys_(x_.stride() * sizeof(T) / 8),
        order_(selection, features),
        hashes_(features.size()),
        irregular_(features.size()) {
    for (std::size_t w = 0; w < keys_.size(); ++w) keys_[w] = mix_bits(w + 1);
  }

  Filled run() && {
    source_.scan("reading", order_.columns, kCachedTileBytes, [&](const Tile& tile) { take(tile); });
    std::ranges::sort(incomplete_);
    std::vector<Index> columns;
    std::vector<Index> missing;
    for (const Index j : incomplete_) {
      x_.set_missing(j, missing_rows(j));
      columns.push_back(selection_.column(features_[j]));
      missing.push_back(std::ssize(x_.missing(j)));
    }
    return {data::make_dense_store(std::move(x_)), hash_, MissingCounts(source_, columns, missing)};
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
    const Index* local = &order_.local[tile.first_column];
    T* const values = x_.template column<T>(0);
    const Index stride = x_.stride();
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
    const bool flip = selection_.is_flipped(features_[j]);
    for (T& held : std::span(x_.template column<T>(j), flip ? selection_.rows.size() : 0)) {
      if (!std::isnan(source_.tile_format.value(held))) held = static_cast<T>(2 - held);
    }
    hash_ += feature_hash(hashes_[j], features_[j], flip);
    if (!irregular_[j] || (std::is_integral_v<T> && !source_.tile_format.marks_missing)) return;
    check_irregular(j);
    incomplete_.push_back(j);
  }

  void check_irregular(Index j) const {
    const T* values = x_.template column<T>(j);
    for (Index i = 0; i < x_.rows(); ++i) {
      const double value = source_.tile_format.value(values[i]);
      if (std::isinf(value) || (std::isnan(value) && selection_.missing != Missing::kMean)) {
        refuse_value(value, source_.place(selection_.rows[i], selection_.column(features_[j])));
      }
    }
  }

  [[nodiscard]] std::vector<std::int32_t> missing_rows(Index j) const {
    const T* values = x_.template column<T>(j);
    std::vector<std::int32_t> rows;
    for (std::int32_t i = 0; i < x_.rows(); ++i) {
      if (std::isnan(source_.tile_format.value(values[i]))) rows.push_back(i);
    }
    return rows;
  }

  Source& source_;
  const Selection& selection_;
  std::span<const Index> features_;
  data::Matrix x_;
  std::uint64_t hash_ = 0;
  std::vector<std::uint64_t> keys_;
  FileOrder order_;
  std::vector<std::uint64_t> hashes_;
  std::vector<bool> irregular_;
  std::vector<Index> incomplete_;
};

Filled fill_dense(Source& source, const Selection& selection, std::span<const Index> features) {
  Filled filled;
  source.tile_format.visit([&]<class T>(T) { filled = MatrixFiller<T>(source, selection, features).run(); });
  return filled;
}

std::vector<Index> find_missing_in_tiles(Source& source, const Selection& selection,
                                         std::span<const Index> wanted, std::span<double> incomplete) {
  std::vector<Index> missing(wanted.size());
  source.scan("looking for missing values in", wanted, kCachedTileBytes, [&](const Tile& tile) {
    const std::span<const Index> rows = tile.among(selection.rows);
    source.tile_format.visit([&]<class T>(T) {
      for (Index k = 0; k < tile.columns(); ++k) {
        const T* values = tile.column<T>(k);
        for (const Index row : rows) {
          if (!std::isnan(source.tile_format.value(values[(row - tile.first_row) * tile.row_step]))) continue;
          incomplete[row] = 1;
          ++missing[tile.first_column + k];
        }
      }
    });
  });
  return missing;
}

}  // namespace

const StoreFiller kDenseFiller{
    .suits = [](const Source&) { return true; },
    .footprint = [](const Source& source) { return data::dense_footprint(source.tile_format.storage); },
    .fill = fill_dense,
    .find_missing = find_missing_in_tiles,
    .write = write_dense};

}  // namespace les::input
