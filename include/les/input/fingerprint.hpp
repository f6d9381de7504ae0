#pragma once

#include <cstdint>

#include "les/data/dataset.hpp"

namespace les::input {

/// Of all values, names and groups, given the hash of all ranks' columns. Checkpoints and shards hold it, so
/// it never changes for data that a release could read.
std::uint64_t fingerprint(const data::Dataset& dataset, std::uint64_t hash_of_x);

}  // namespace les::input
