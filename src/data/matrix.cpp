#include "les/data/matrix.hpp"

#include <algorithm>

namespace les::data {

Matrix::Matrix(Index rows, Index columns, Storage storage, double shift)
    : rows_(rows),
      columns_(columns),
      storage_(storage),
      shift_(shift),
      bytes_(padded(rows) * columns * entry_bytes(storage)) {}

void Matrix::set_missing(Index j, std::span<const std::int32_t> missing_rows) {
  if (missing_rows.empty()) return;
  missing_start_.resize(j + 1, missing_start_.back());
  missing_rows_.insert(missing_rows_.end(), missing_rows.begin(), missing_rows.end());
  missing_start_.push_back(std::ssize(missing_rows_));
  // An observed value holds the place, so that kernels meet no NaN and the column keeps its range.
  std::vector<bool> absent(rows_);
  for (const std::int32_t i : missing_rows) absent[i] = true;
  Index observed = 0;
  while (observed < rows_ && absent[observed]) ++observed;
  visit([&]<class T>(T zero) {
    T* values = column<T>(j);
    const T placeholder = observed < rows_ ? values[observed] : zero;
    for (const std::int32_t i : missing_rows) values[i] = placeholder;
  });
}

void Matrix::read(Index j, double fill, double* values) const {
  visit([&]<class T>(T) {
    const T* held = column<T>(j);
#pragma omp simd
    for (Index i = 0; i < rows_; ++i) values[i] = static_cast<double>(held[i]) + shift_;
  });
  for (const std::int32_t i : missing(j)) values[i] = fill;
}

void Matrix::read_rows(Index j, std::span<const Index> rows, double fill, double* values) const {
  visit([&]<class T>(T) {
    const T* held = column<T>(j);
    for (Index i = 0; i < std::ssize(rows); ++i) values[i] = static_cast<double>(held[rows[i]]) + shift_;
  });
  for (const Index i : missing(j)) {
    const auto found = std::ranges::lower_bound(rows, i);
    if (found != rows.end() && *found == i) values[found - rows.begin()] = fill;
  }
}

}  // namespace les::data
