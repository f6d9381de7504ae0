#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "les/input/hdf5/coding.hpp"
#include "les/input/tile.hpp"

namespace les::input {

/// /X as a CSR or CSC matrix, read in pieces of bounded size. It must not outlive its file.
class Hdf5Sparse {
 public:
  /// As scipy allows, a column's entries may come in any order, and those of one row add up.
  struct Entry {
    std::int32_t row;
    std::int32_t column;  ///< a position in the list that was asked for
    double value;         ///< NaN when missing
  };
  /// Takes some entries, and how much of the reading is done, up to 1.
  using Sink = std::function<void(std::span<const Entry>, double)>;

  /// `shape` is (n, p). Throws InputError unless the three arrays fit it and each other.
  Hdf5Sparse(const hdf5::File& file, const std::string& group, const hdf5::Shape& shape, bool by_rows,
             Notes& notes);

  [[nodiscard]] Index n_entries() const { return starts_.back(); }
  /// Whether a read goes through the whole file, whichever columns it wants.
  [[nodiscard]] bool by_rows() const { return by_rows_; }
  /// Single precision when that holds every value of the stored type.
  [[nodiscard]] TileFormat format() const { return format_; }
  /// Of two entries in one place.
  [[nodiscard]] double sum(double first, double second) const {
    return coding_.logical && first + second > 1 ? 1 : first + second;
  }

  /// These two throw InputError for an index that is out of range. `columns` are rising.
  void read(std::span<const Index> columns, const Sink& sink) const { walk(columns, true, sink); }
  [[nodiscard]] std::vector<Index> count_entries(std::span<const Index> columns) const;
  /// As Source::read, for a few columns.
  void read_tiles(std::span<const Index> columns, const TileSink& sink) const;

 private:
  class Window;
  void read_starts(const hdf5::Array& indptr);
  void walk(std::span<const Index> columns, bool with_values, const Sink& sink) const;

  Index rows_;
  Index columns_;
  bool by_rows_;
  hdf5::Array values_;
  hdf5::Array indices_;
  Hdf5Coding coding_;
  TileFormat format_;
  std::vector<Index> starts_;  ///< of each line: a row in CSR, a column in CSC
};

}  // namespace les::input
