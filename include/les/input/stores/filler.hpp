#pragma once

#include <cstdint>

#include "les/files/hdf5.hpp"
#include "les/input/samples/rows.hpp"

namespace les::input {

struct Filled {
  std::shared_ptr<const data::ColumnStore> x;
  /// A sum over columns, so that ranks' shares add up to the same however they split.
  std::uint64_t hash = 0;
  MissingCounts missing_counts = {};
};

/// All that the input layer does with X, for one way of storing it. Each is a file in src/input/stores.
/// Only the selection's rows count. `fill` and `write` throw InputError for an infinite value, and for a
/// missing one unless it is to be imputed.
struct StoreFiller {
  bool (*suits)(const Source&);
  data::Footprint (*footprint)(const Source&);
  /// Reads these features, in this order, with little memory beside the store.
  Filled (*fill)(Source&, const Selection&, std::span<const Index> features);
  /// Counts the missing values in each of the Source's rising `columns`, and sets their rows' `incomplete`
  /// to 1.
  std::vector<Index> (*find_missing)(Source&, const Selection&, std::span<const Index> columns,
                                     std::span<double> incomplete);
  /// Writes /X of an imported file, and counts each feature's missing values.
  std::vector<Index> (*write)(Source&, const Selection&, hdf5::File&);
  int import_version = 1;
};

extern const StoreFiller kPackedFiller;
extern const StoreFiller kSparseFiller;
extern const StoreFiller kDenseFiller;

const StoreFiller& filler_for(const Source& source);

/// Some features, in the order in which the file has them.
struct FileOrder {
  FileOrder(const Selection& selection, std::span<const Index> features);

  std::vector<Index> local;    ///< positions in `features`
  std::vector<Index> columns;  ///< the Source's column for each; rising
};

/// Scrambles the bits of `value`, as SplitMix64 does.
constexpr std::uint64_t mix_bits(std::uint64_t value) {
  value += 0x9E37'79B9'7F4A'7C15;
  value = (value ^ (value >> 30U)) * 0xBF58'476D'1CE4'E5B9;
  value = (value ^ (value >> 27U)) * 0x94D0'49BB'1331'11EB;
  return value ^ (value >> 31U);
}

/// A column's part of Filled::hash, from the hash of its values as the file has them.
constexpr std::uint64_t feature_hash(std::uint64_t of_values, Index feature, bool flipped) {
  return mix_bits(of_values + mix_bits(flipped ? ~feature : feature));
}

std::vector<Index> first_indices(Index count);

}  // namespace les::input
