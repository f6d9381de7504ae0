#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "les/data/column_store.hpp"
#include "les/data/kernels.hpp"

namespace les::data {

/// What a packed store is made from: columns of 2-bit calls as in a PLINK .bed file, four to a byte with the
/// first row lowest. Bits past the last row may be anything.
class Genotypes {
 public:
  enum Code : std::uint8_t { kTwo, kMissing, kOne, kNone };

  Genotypes() = default;
  Genotypes(Index rows, Index columns) : rows_(rows), columns_(columns), bytes_(stride() * columns) {}

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index columns() const { return columns_; }
  /// In bytes.
  [[nodiscard]] Index stride() const {
    constexpr Index kBlock = GenotypeKernels::kBlockBytes;
    return (rows_ + 4 * kBlock - 1) / (4 * kBlock) * kBlock;
  }
  [[nodiscard]] std::uint8_t* column(Index j) { return bytes_.data() + j * stride(); }
  [[nodiscard]] const std::uint8_t* column(Index j) const { return bytes_.data() + j * stride(); }

  static Code code(const std::uint8_t* column, Index row) {
    return static_cast<Code>((column[row / 4] >> (2 * (row % 4))) & 3);
  }
  static void set(std::uint8_t* column, Index row, Code to) {
    column[row / 4] ^= static_cast<std::uint8_t>((code(column, row) ^ to) << (2 * (row % 4)));
  }

 private:
  Index rows_ = 0;
  Index columns_ = 0;
  Buffer<std::uint8_t> bytes_;
};

/// Allele counts at 2 bits each, missing calls included. One pass over them.
std::shared_ptr<const ColumnStore> make_packed_store(Genotypes x);

/// The same columns as calls; nothing as soon as an entry is neither 0, 1, 2 nor missing.
std::optional<Genotypes> as_genotypes(const ColumnStore& x);

inline constexpr Footprint kPackedFootprint{0.25, 0};

}  // namespace les::data
