#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "les/data/buffer.hpp"

namespace les::data {

/// How X's entries are held. Unsigned bytes are held less 128, which Matrix::shift gives back.
enum class Storage : std::uint8_t { kFloat64, kFloat32, kInt8 };

constexpr Index entry_bytes(Storage storage) {
  return storage == Storage::kFloat64 ? 8 : storage == Storage::kFloat32 ? 4 : 1;
}

/// What a dense store is made from: raw columns, one after the other. Rows from rows() to stride() stay zero.
class Matrix {
 public:
  Matrix() = default;
  Matrix(Index rows, Index columns, Storage storage, double shift = 0);

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index columns() const { return columns_; }
  [[nodiscard]] Index stride() const { return padded(rows_); }
  [[nodiscard]] Storage storage() const { return storage_; }
  /// An entry's value is what is held plus this.
  [[nodiscard]] double shift() const { return shift_; }

  /// T must be the type of storage().
  template <class T>
  [[nodiscard]] T* column(Index j) {
    return reinterpret_cast<T*>(bytes_.data()) + j * stride();
  }
  template <class T>
  [[nodiscard]] const T* column(Index j) const {
    return reinterpret_cast<const T*>(bytes_.data()) + j * stride();
  }

  /// Calls `visitor` with a zero of the stored type.
  template <class Visitor>
  decltype(auto) visit(Visitor&& visitor) const {
    if (storage_ == Storage::kFloat64) return visitor(double{});
    if (storage_ == Storage::kFloat32) return visitor(float{});
    return visitor(std::int8_t{});
  }

  /// Marks rows of column j as missing, once the column is filled: each view imputes them from its own
  /// training rows. Columns must be marked in rising order.
  void set_missing(Index j, std::span<const std::int32_t> missing_rows);
  [[nodiscard]] bool has_missing() const { return !missing_rows_.empty(); }
  [[nodiscard]] std::span<const std::int32_t> missing(Index j) const {
    if (j + 1 >= std::ssize(missing_start_)) return {};
    return {missing_rows_.data() + missing_start_[j], missing_rows_.data() + missing_start_[j + 1]};
  }

  /// Writes the rows() values of column j, with `fill` where one is missing.
  void read(Index j, double fill, double* values) const;
  /// The same for some rows, given in rising order.
  void read_rows(Index j, std::span<const Index> rows, double fill, double* values) const;

 private:
  Index rows_ = 0;
  Index columns_ = 0;
  Storage storage_ = Storage::kFloat64;
  double shift_ = 0;
  Buffer<std::byte> bytes_;
  std::vector<Index> missing_start_{0};
  std::vector<std::int32_t> missing_rows_;
};

}  // namespace les::data
