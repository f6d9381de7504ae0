#pragma once

#include <string>
#include <vector>

#include "les/input/hdf5/coding.hpp"
#include "les/input/tile.hpp"

namespace les::input {

/// A numeric HDF5 matrix of any type and storage, read in tiles. It must not outlive its file.
class Hdf5Matrix {
 public:
  /// Throws InputError unless `object` is such a matrix.
  Hdf5Matrix(const hdf5::File& file, const std::string& object);

  /// As stored: the second index runs fastest.
  [[nodiscard]] const hdf5::Shape& shape() const { return array_.shape(); }
  [[nodiscard]] const hdf5::Array& array() const { return array_; }
  [[nodiscard]] const Hdf5Coding& coding() const { return coding_; }
  [[nodiscard]] TileFormat format() const { return format_; }

  /// As Source::read. With `samples_first` the shape is (n, p), else (p, n).
  /// Tells whether it met the coding's suspect value.
  bool read(std::span<const Index> wanted, bool samples_first, Index tile_bytes, const TileSink& sink) const;

 private:
  /// Extents in samples and features.
  struct Extent {
    Index rows;
    Index columns;
  };
  void choose_format();
  bool tabulate_levels();
  void find_raw_bytes();
  [[nodiscard]] Extent tile_extent(bool samples_first, Index tile_bytes) const;
  /// Returns the distance between the block's rows in `buffer`, in entries.
  Index read_rectangle(const hdf5::Rectangle& block, std::vector<std::byte>& buffer) const;
  void recode(std::vector<std::byte>& buffer) const;
  [[nodiscard]] bool holds_suspect(const std::vector<std::byte>& buffer) const;

  hdf5::Shape chunk_;                 ///< empty unless chunked
  Index compressed_chunk_bytes_ = 0;  ///< what HDF5 must hold to decompress any part of the matrix
  hdf5::Array array_;
  Hdf5Coding coding_;
  hdf5::Handle stored_type_ = array_.type();
  TileFormat format_;
  hid_t memory_type_ = H5I_INVALID_HID;
  std::vector<std::byte> value_of_byte_;  ///< for an enumeration that needs recoding
  hdf5::Handle owner_;
  int descriptor_ = -1;  ///< when the entries lie in the file just as they do in memory
  Index raw_offset_ = 0;
};

}  // namespace les::input
