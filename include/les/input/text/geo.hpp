#pragma once

#include <string>
#include <vector>

#include "les/input/text/variables.hpp"

namespace les::input {

/// What the !Sample_ lines of a GEO series matrix say of each of `samples`: a column for each key of their
/// `key: value` characteristics, and for each other such line. None for other files.
std::vector<CellColumn> read_geo_samples(const ReadOptions& options, char delimiter,
                                         const data::Names& samples);

}  // namespace les::input
