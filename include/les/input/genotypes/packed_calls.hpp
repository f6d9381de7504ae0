#pragma once

#include <cstdint>
#include <cstdio>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "les/files/hdf5.hpp"
#include "les/input/notes.hpp"
#include "les/input/tile.hpp"

namespace les::input {

/// A Source's columns where a file holds them at 2 bits a call, coded as data::Genotypes are.
class PackedCalls {
 public:
  explicit PackedCalls(Index rows) : rows_(rows) {}
  virtual ~PackedCalls() = default;

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index column_bytes() const { return (rows_ + 3) / 4; }
  /// Copies each of the rising `columns` to its target.
  virtual void read(std::span<const Index> columns, std::span<std::uint8_t* const> targets) const = 0;
  /// As Source::read, in kFormat, a column at a time.
  void read_tiles(std::span<const Index> columns, const TileSink& sink) const;

  static constexpr TileFormat kFormat{data::Storage::kInt8, 0, true};

 private:
  Index rows_;
};

/// Those of a .bed file.
class BedCalls final : public PackedCalls {
 public:
  /// `files` are the .bed, .bim and .fam. Throws InputError unless the first fits the others' sizes.
  BedCalls(const std::vector<std::string>& files, Index rows, Index variants,
           std::vector<Index> variant_of_column);
  void read(std::span<const Index> columns, std::span<std::uint8_t* const> targets) const override;
  /// The file's size tells the number of samples only to within four, but the last byte of each SNP tells
  /// more.
  void check_sample_count(const std::string& fam, Notes& notes) const;

 private:
  struct Closer {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };
  std::string path_;
  std::unique_ptr<std::FILE, Closer> file_;
  std::vector<Index> variant_of_column_;
};

/// Those of an imported file's /X. They must not outlive the file.
class ImportedCalls final : public PackedCalls {
 public:
  static constexpr const char* kEncodingType = "plink_bed";

  /// `shape` is (n, p). Throws InputError unless /X fits it.
  ImportedCalls(const hdf5::File& file, const hdf5::Shape& shape);
  void read(std::span<const Index> columns, std::span<std::uint8_t* const> targets) const override;

 private:
  hdf5::Array array_;
  mutable std::vector<std::uint8_t> buffer_;
};

}  // namespace les::input
