#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "les/data/column_store.hpp"

namespace les::data {

/// What a sparse store is made from. Column j has the entries start[j] up to start[j + 1], by strictly rising
/// row. An entry that is not listed is 0, and a NaN is missing. T is float or double.
template <class T>
struct SparseColumns {
  Index rows = 0;
  std::vector<Index> start{0};
  Buffer<std::int32_t> row_of;
  Buffer<T> values;
};

/// Only the listed entries are held, and a product costs as many steps, since centring is left implicit.
template <class T>
std::shared_ptr<const ColumnStore> make_sparse_store(SparseColumns<T> x);

/// `density` is the share of entries that are listed.
constexpr Footprint sparse_footprint(double density, Index value_bytes) {
  return {density * static_cast<double>(value_bytes + 4), 0};
}

}  // namespace les::data
