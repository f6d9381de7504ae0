#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <functional>
#include <limits>
#include <span>
#include <string>
#include <type_traits>

#include "les/data/matrix.hpp"

namespace les::input {

/// Stands for a missing value among bytes, where TileFormat::marks_missing says so.
inline constexpr std::int8_t kMissingByte = -128;

/// How the values of a tile are held.
struct TileFormat {
  data::Storage storage = data::Storage::kFloat64;
  double shift = 0;            ///< as in data::Matrix
  bool marks_missing = false;  ///< for bytes; floats always use NaN

  /// Calls `visitor` with a zero of the stored type.
  template <class Visitor>
  void visit(Visitor&& visitor) const {
    if (storage == data::Storage::kFloat64) return visitor(double{});
    if (storage == data::Storage::kFloat32) return visitor(float{});
    return visitor(std::int8_t{});
  }
  /// NaN when missing.
  template <class T>
  [[nodiscard]] double value(T held) const {
    const bool missing = std::is_integral_v<T> && marks_missing && held == kMissingByte;
    return missing ? std::numeric_limits<double>::quiet_NaN() : static_cast<double>(held) + shift;
  }
};

/// Some rows of some of the columns that were asked for, in the order in which the file holds them.
/// Each column's rows come in rising order from tile to tile.
struct Tile {
  Index first_row = 0;
  Index rows = 0;
  Index first_column = 0;          ///< a position in the list that was asked for
  std::span<const Index> offsets;  ///< where each of the tile's columns starts in `values`
  Index row_step = 1;
  const void* values = nullptr;

  [[nodiscard]] Index columns() const { return std::ssize(offsets); }
  template <class T>
  [[nodiscard]] const T* column(Index k) const {
    return static_cast<const T*>(values) + offsets[k];
  }
  /// Those of the rising `kept_rows` that are in this tile.
  [[nodiscard]] std::span<const Index> among(std::span<const Index> kept_rows) const {
    return {std::ranges::lower_bound(kept_rows, first_row),
            std::ranges::lower_bound(kept_rows, first_row + rows)};
  }
  /// Copies the rows `wanted`, a result of among(), of each column k to target(k), and then calls done(k).
  template <class T, class Target, class Done>
  void copy(std::span<const Index> wanted, const Target& target, const Done& done) const {
    constexpr Index kSide = 16;
    for (Index k = 0; k < columns();) {
      const bool adjacent =
          sizeof(T) == 1 && k + kSide <= columns() && offsets[k + kSide - 1] - offsets[k] == kSide - 1;
      const Index width = adjacent ? kSide : 1;
      const Index squares = adjacent ? std::ssize(wanted) / kSide * kSide : 0;
      for (Index i = 0; i < squares; i += kSide) {
        copy_square<T, kSide>(k, wanted.subspan(i), [&](Index c) { return target(k + c) + i; });
      }
      for (const Index end = k + width; k < end; ++k) {
        copy_column(k, wanted.subspan(squares), target(k) + squares);
        done(k);
      }
    }
  }

 private:
  template <class T>
  void copy_column(Index k, std::span<const Index> wanted, T* __restrict to) const {
    const T* from = column<T>(k);
    const Index step = row_step;
    const Index count = std::ssize(wanted);
    if (count < rows) {
      for (Index i = 0; i < count; ++i) to[i] = from[(wanted[i] - first_row) * step];
    } else if (step == 1) {
      std::copy_n(from, count, to);
    } else {
#pragma GCC unroll 8
      for (Index i = 0; i < count; ++i) to[i] = from[i * step];
    }
  }

  /// Interleaving the two halves of a square log2(Side) times transposes it, and takes vector instructions.
  template <class T, Index Side, class Target>
  void copy_square(Index k, std::span<const Index> wanted, const Target& target) const {
    constexpr Index kHalf = Side * Side / 2;
    alignas(64) T square[2][Side * Side];
    for (Index i = 0; i < Side; ++i) {
      std::memcpy(square[0] + i * Side, column<T>(k) + (wanted[i] - first_row) * row_step, Side * sizeof(T));
    }
    int from = 0;
#pragma GCC unroll 4
    for (Index done = 1; done < Side; done *= 2, from = 1 - from) {
#pragma omp simd
      for (Index i = 0; i < kHalf; ++i) {
        square[1 - from][2 * i] = square[from][i];
        square[1 - from][2 * i + 1] = square[from][kHalf + i];
      }
    }
    for (Index c = 0; c < Side; ++c) std::memcpy(target(c), square[from] + c * Side, Side * sizeof(T));
  }
};

using TileSink = std::function<void(const Tile&)>;

/// A tile of this size stays in a core's second-level cache while it is transposed.
inline constexpr Index kCachedTileBytes = Index{512} << 10;

/// The end of the run that starts at columns[first], spans at most `width` columns, and skips no stretch that
/// would cost more than another read. Each column takes `column_bytes` of the file.
Index end_of_run(std::span<const Index> columns, Index first, Index width, Index column_bytes);

/// Reads all `bytes` at `offset`, or throws InputError.
void read_at(int descriptor, Index offset, Index bytes, void* to, const std::string& path);

}  // namespace les::input
