#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "les/data/groups.hpp"
#include "les/solver/fit.hpp"

namespace les::study {

/// The part of a study that one job of an array runs: replicates index, index + count, and so on.
struct Shard {
  Index index = 0;
  Index count = 1;

  [[nodiscard]] std::vector<Index> replicates(Index total) const;
};

/// In how many replicates each feature or group was selected. Most never are, and take no memory.
struct Tally {
  Index size = 0;
  std::map<Index, Index> counts;

  [[nodiscard]] Index operator[](Index item) const { return counts.contains(item) ? counts.at(item) : 0; }
};

/// One penalty under one tuning rule.
struct MethodResult {
  std::string example;  ///< empty outside a simulation
  std::string penalty;
  std::string tune;
  std::map<std::string, std::vector<double>> measures;  ///< one value a replicate
  Tally features;
  Tally groups;
};

/// Stands for all warnings that differ from it only in their method and their numbers.
struct Warning {
  std::string text;  ///< "METHOD: SENTENCE"
  Index replicate = 0;
  Index count = 1;
};

struct StudyResult {
  Index total = 0;  ///< replicates in all shards
  Shard shard;
  std::vector<Index> replicates;
  std::vector<MethodResult> methods;
  std::vector<Warning> warnings;
  Index unconverged = 0;

  /// Add them in the order of their replicates.
  void add_warning(Warning warning);
};

/// The whole study from all of its shards, given in order.
StudyResult join_shards(std::span<const StudyResult> shards);

struct Estimate {
  double mean = solver::kNotComputed;
  double standard_error = solver::kNotComputed;
};
/// Over the values that are not NaN.
Estimate estimate_mean(std::span<const double> values);

/// For each fit, the groups that hold a non-zero coefficient.
std::vector<std::vector<Index>> selected_groups(const data::Groups& groups,
                                                std::span<const solver::Fit> fits);

}  // namespace les::study
