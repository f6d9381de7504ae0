#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "les/results/provenance.hpp"
#include "les/study/results.hpp"

namespace les::results {

/// The truth behind one example of a simulation.
struct DesignSummary {
  std::string name;
  Index n = 0;
  double sigma = 0;
  std::vector<Index> group_sizes;
  std::vector<double> coefficients;
};

/// All that `les splits` or `les simulate` writes. docs/results.md gives the layout.
struct StudyFile {
  Provenance provenance;
  study::StudyResult result;
  std::vector<DesignSummary> designs;                ///< for a simulation
  data::Names feature_names;                         ///< for splits
  data::Groups groups;                               ///< likewise
  std::vector<std::vector<std::int32_t>> test_rows;  ///< likewise: each split's positions in the data file
};

/// Replaces `path` completely or not at all. Not collective.
void write_study(const std::string& path, const StudyFile& study);
/// Throws InputError for any other or damaged file. Not collective.
StudyFile read_study(const std::string& path);

/// The whole study from the files of its shards, in any order. Throws InputError, naming it, for a shard that
/// is missing, repeated or from another study.
StudyFile merge_shards(const std::vector<std::string>& paths);

}  // namespace les::results
