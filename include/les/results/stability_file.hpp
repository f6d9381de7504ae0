#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "les/data/genome_map.hpp"
#include "les/results/provenance.hpp"
#include "les/study/stability_result.hpp"

namespace les::results {

/// All that `les stability` writes. docs/stability.md gives the layout.
struct StabilityFile {
  Provenance provenance;
  study::StabilityResult result;
  std::string response;
  data::Names feature_names;
  data::Groups groups;
  data::GenomeMap genome;
  std::vector<Index> rows;  ///< those that the halves share out, as positions in the data file
  std::vector<std::vector<std::int32_t>> first_halves;  ///< likewise, one for each of the shard's pairs
};

/// Replaces `path` completely or not at all. Not collective.
void write_stability(const std::string& path, const StabilityFile& stability);
/// Throws InputError for any other or damaged file. Not collective.
StabilityFile read_stability(const std::string& path);

/// As merge_shards does for a study.
StabilityFile merge_stability_shards(const std::vector<std::string>& paths);

}  // namespace les::results
