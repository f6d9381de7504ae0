#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "les/files/hdf5.hpp"
#include "les/study/results.hpp"

/// What the result files that hold replicates have in common.
namespace les::results {

/// Which of `total` replicates the file holds.
void write_shard(hdf5::File& file, const study::Shard& shard, Index total);
/// Fills in those two, and returns the replicates.
std::vector<Index> read_shard(const hdf5::File& file, study::Shard& shard, Index& total);

/// For each replicate, equally many positions in the data file.
using RowSets = std::vector<std::vector<std::int32_t>>;
void write_row_sets(hdf5::File& file, const std::string& object, const RowSets& sets);
RowSets read_row_sets(const hdf5::File& file, const std::string& object, Index n_sets);

}  // namespace les::results
