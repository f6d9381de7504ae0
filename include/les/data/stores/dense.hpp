#pragma once

#include <memory>

#include "les/data/column_store.hpp"
#include "les/data/matrix.hpp"

namespace les::data {

/// Every entry as a double, a float or a byte. Bounded products come from an 8-bit copy.
std::shared_ptr<const ColumnStore> make_dense_store(Matrix x);

constexpr Footprint dense_footprint(Storage storage) {
  return {static_cast<double>(entry_bytes(storage)), storage == Storage::kInt8 ? 0.0 : 1.0};
}

}  // namespace les::data
