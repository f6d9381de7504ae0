#pragma once

#include "les/files/hdf5.hpp"
#include "les/input/samples/rows.hpp"

namespace les::input {

/// StoreFiller::write for a Source's tiles: a contiguous (p, n) matrix.
std::vector<Index> write_dense(Source& source, const Selection& selection, hdf5::File& file);

}  // namespace les::input
