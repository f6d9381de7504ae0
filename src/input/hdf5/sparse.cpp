#include "les/input/hdf5/sparse.hpp"

#include <fmt/format.h>

#include "les/input/name_index.hpp"
#include "les/input/text/cells.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

constexpr Index kPieceEntries = Index{1} << 15;
constexpr const char* kWriteAgain =
    "the matrix is damaged, or its shape or encoding-type is wrong; write it again";

/// With room for its chunk, so that each is decompressed once.
hdf5::Array open_part(const hdf5::File& file, const std::string& object, bool holds_positions, Notes& notes) {
  const hdf5::Handle creation(H5Dget_create_plist(file.array(object).id()));
  hsize_t chunk = 0;
  if (H5Pget_nfilters(creation.get()) > 0) H5Pget_chunk(creation.get(), 1, &chunk);
  hdf5::Array array = file.array(object, 2 * static_cast<Index>(chunk * sizeof(long double)));
  const H5T_class_t kind = H5Tget_class((holds_positions ? array.type() : number_type(array)).get());
  if (array.shape().size() != 1 || (kind != H5T_INTEGER && (holds_positions || kind != H5T_FLOAT))) {
    throw InputError(fmt::format("{} must be a vector of {}; write the sparse matrix again", array.place(),
                                 holds_positions ? "integers" : "real numbers or booleans"));
  }
  if (array.size() > 0) check_stored_values(array, notes);
  return array;
}

/// Widens the usual stored type itself, which is several times faster than HDF5's conversion.
template <class Usual, class Wide>
void read_widened(const hdf5::Array& array, Index first, std::vector<Wide>& values) {
  const Index count = std::ssize(values);
  if (H5Tequal(array.type().get(), hdf5::native_type<Usual>()) <= 0)
    return array.read(first, count, hdf5::native_type<Wide>(), values.data());
  std::vector<Usual> stored(count);
  array.read(first, count, hdf5::native_type<Usual>(), stored.data());
#pragma omp simd
  for (Index e = 0; e < count; ++e) values[e] = stored[e];
}

}  // namespace

/// The piece of the indices and values that is in memory.
class Hdf5Sparse::Window {
 public:
  Window(const Hdf5Sparse& matrix, bool with_values) : matrix_(matrix), with_values_(with_values) {}

  /// Calls visit(index, value) for the entries of a line. Reads ahead no further than entry `limit`.
  template <class Visit>
  void visit_line(Index line, Index limit, const Visit& visit) {
    const Index extent = matrix_.by_rows_ ? matrix_.columns_ : matrix_.rows_;
    const Index end = matrix_.starts_[line + 1];
    for (Index e = matrix_.starts_[line]; e < end;) {
      if (e >= first_ + std::ssize(indices_)) load(e, std::min(kPieceEntries, limit - e));
      for (const Index stop = std::min(end, first_ + std::ssize(indices_)); e < stop; ++e) {
        const Index index = indices_[e - first_];
        if (index < 0 || index >= extent) refuse(line, e, extent);
        visit(index, values_[e - first_]);
      }
    }
  }

 private:
  void load(Index first, Index count) {
    first_ = first;
    indices_.resize(count);
    values_.resize(count);
    read_widened<std::int32_t>(matrix_.indices_, first, indices_);
    if (!with_values_) return;
    read_widened<float>(matrix_.values_, first, values_);
    for (const double code : matrix_.coding_.missing) std::ranges::replace(values_, code, text::kNaN);
    if (matrix_.coding_.logical)
      std::ranges::replace_if(
          values_, [](double value) { return value != 0 && value != 1; }, text::kNaN);
  }

  [[noreturn]] void refuse(Index line, Index entry, Index extent) const {
    const bool by_rows = matrix_.by_rows_;
    throw InputError(fmt::format("{}[{}], in {} {}, is {}, but the {} are 0 to {}; {}",
                                 matrix_.indices_.place(), entry, by_rows ? "row" : "column", line,
                                 indices_[entry - first_], by_rows ? "columns" : "rows", extent - 1,
                                 kWriteAgain));
  }

  const Hdf5Sparse& matrix_;
  bool with_values_;
  Index first_ = 0;
  std::vector<Index> indices_;
  std::vector<double> values_;
};

Hdf5Sparse::Hdf5Sparse(const hdf5::File& file, const std::string& group, const hdf5::Shape& shape,
                       bool by_rows, Notes& notes)
    : rows_(shape[0]),
      columns_(shape[1]),
      by_rows_(by_rows),
      values_(open_part(file, group + "/data", false, notes)),
      indices_(open_part(file, group + "/indices", true, notes)),
      coding_(file, group + "/data", values_) {
  if (values_.size() != indices_.size()) {
    throw InputError(fmt::format("{} has {} values, but {}/indices has {}; write the sparse matrix again",
                                 values_.place(), values_.size(), group, indices_.size()));
  }
  const hdf5::Handle type = number_type(values_);
  if (H5Tget_size(type.get()) <= (H5Tget_class(type.get()) == H5T_FLOAT ? 4U : 2U))
    format_ = {data::Storage::kFloat32};
  read_starts(open_part(file, group + "/indptr", true, notes));
}

void Hdf5Sparse::read_starts(const hdf5::Array& indptr) {
  const Index lines = by_rows_ ? rows_ : columns_;
  if (indptr.size() != lines + 1) {
    throw InputError(fmt::format("{} has {} values, but {} need {}; {}", indptr.place(), indptr.size(),
                                 counted(lines, by_rows_ ? "row" : "column"), lines + 1, kWriteAgain));
  }
  starts_.resize(lines + 1);
  indptr.read(hdf5::native_type<Index>(), starts_.data());
  const Index falls = std::ranges::is_sorted_until(starts_) - starts_.begin();
  const Index wrong = starts_.front() != 0               ? 0
                      : falls <= lines                   ? falls
                      : starts_.back() != values_.size() ? lines
                                                         : kAbsent;
  if (wrong == kAbsent) return;
  throw InputError(
      fmt::format("{}[{}] is {}, but the values must rise from 0 to the {} entries of its data; {}",
                  indptr.place(), wrong, starts_[wrong], values_.size(), kWriteAgain));
}

void Hdf5Sparse::walk(std::span<const Index> columns, bool with_values, const Sink& sink) const {
  if (columns.empty()) return;
  Window window(*this, with_values);
  std::vector<Entry> piece(kPieceEntries);
  Index used = 0;
  const Index lines = by_rows_ ? rows_ : std::ssize(columns);
  Index line = 0;
  const auto flush = [&] {
    sink(std::span(piece).first(std::exchange(used, 0)),
         static_cast<double>(line) / static_cast<double>(lines));
  };
  const auto add = [&](Index row, Index column, double value) {
    piece[used++] = {static_cast<std::int32_t>(row), static_cast<std::int32_t>(column), value};
    if (used == kPieceEntries) flush();
  };
  if (by_rows_) {
    // A rank's columns are mostly one stretch, which needs no table.
    const Index first = columns.front();
    const Index width = columns.back() + 1 - first;
    const bool has_gaps = width > std::ssize(columns);
    std::vector<std::int32_t> positions(has_gaps ? width : 0, kAbsent);
    for (std::int32_t k = 0; has_gaps && k < std::ssize(columns); ++k) positions[columns[k] - first] = k;
    for (; line < lines; ++line) {
      window.visit_line(line, n_entries(), [&](Index column, double value) {
        if (column < first || column >= first + width) return;
        const Index position = has_gaps ? positions[column - first] : column - first;
        if (position != kAbsent) add(line, position, value);
      });
    }
  } else {
    constexpr Index kCheaperThanARead = 2048;  // entries
    for (Index end = 0; line < lines; ++line) {
      if (end == line) {
        ++end;
        while (end < lines && starts_[columns[end]] - starts_[columns[end - 1] + 1] < kCheaperThanARead)
          ++end;
      }
      window.visit_line(columns[line], starts_[columns[end - 1] + 1],
                        [&](Index row, double value) { add(row, line, value); });
    }
  }
  flush();
}

std::vector<Index> Hdf5Sparse::count_entries(std::span<const Index> columns) const {
  std::vector<Index> counts(columns.size());
  if (by_rows_) {
    walk(columns, false, [&](std::span<const Entry> entries, double /*done*/) {
      for (const Entry& entry : entries) ++counts[entry.column];
    });
  } else {
    std::ranges::transform(columns, counts.begin(), [&](Index j) { return starts_[j + 1] - starts_[j]; });
  }
  return counts;
}

void Hdf5Sparse::read_tiles(std::span<const Index> columns, const TileSink& sink) const {
  format_.visit([&]<class T>(T) {
    std::vector<T> values(rows_ * columns.size());
    std::vector<Index> offsets(columns.size());
    for (Index k = 0; k < std::ssize(columns); ++k) offsets[k] = k * rows_;
    read(columns, [&](std::span<const Entry> entries, double /*done*/) {
      for (const Entry& entry : entries) {
        T& value = values[offsets[entry.column] + entry.row];
        value = static_cast<T>(sum(value, entry.value));
      }
    });
    sink({0, rows_, 0, offsets, 1, values.data()});
  });
}

}  // namespace les::input
