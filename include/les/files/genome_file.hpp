#pragma once

#include "les/data/genome_map.hpp"
#include "les/files/hdf5.hpp"

/// The group /genome, which imported data and results share. An empty map has none.
namespace les::files {

void write_genome(hdf5::File& file, const data::GenomeMap& genome);
/// Throws InputError unless it has `n_features` variants.
data::GenomeMap read_genome(const hdf5::File& file, Index n_features);

}  // namespace les::files
