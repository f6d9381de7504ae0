#pragma once

#include <cstdint>

#include "les/input/selection.hpp"

namespace les::input {

struct Filled {
  data::Matrix x;
  std::uint64_t hash =
      0;  ///< a sum over columns, so that ranks' shares add up to the same however they split
  Gaps gaps = {};
};

/// Reads the selected rows of these features, in this order. Throws InputError for an infinite value, and for
/// a missing one unless it is to be imputed. Needs one tile beside the matrix.
Filled fill_matrix(Source& source, const Selection& selection, std::span<const Index> features);

/// Scrambles the bits of `value`.
std::uint64_t mix_bits(std::uint64_t value);

}  // namespace les::input
