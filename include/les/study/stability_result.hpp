#pragma once

#include <span>
#include <string>
#include <vector>

#include "les/study/results.hpp"

namespace les::study {

/// The largest q with q^2 / ((2 threshold - 1) candidates) <= false_allowed, and at most `candidates`.
Index budget_for(Index candidates, double threshold, double false_allowed);

/// Which groups, or which features, the halves kept.
struct Votes {
  Index size = 0;        ///< of all groups, or all features
  Index candidates = 0;  ///< those of them that are penalised and not constant
  /// The bound's K. Fewer than the candidates when some have far better chances than others on noise.
  Index effective_candidates = candidates;
  Index budget = 0;          ///< q: the most that a half may keep
  double false_allowed = 1;  ///< what the user asked of the bound
  data::Lists kept;          ///< for each half, rising; a pair's halves are neighbours

  /// For each item, the share of the halves that kept it.
  [[nodiscard]] std::vector<double> probabilities() const;
  /// Those whose probability is at or above the threshold, rising.
  [[nodiscard]] std::vector<Index> selected(double threshold) const;
  /// On the expected number of false ones among them (Shah and Samworth 2013).
  [[nodiscard]] double bound(double threshold) const;
};

struct StabilityResult {
  Index total = 0;  ///< pairs in all shards
  Shard shard;
  std::string penalty;
  double shape = 0;
  double threshold = 0;
  std::vector<double> group_weights;  ///< as calibrated; 0 for a group that is not penalised
  Votes groups;
  Votes features;
  Index explained_halves = 0;  ///< on which nothing was left for the features to explain
  Index unconverged = 0;
  std::vector<std::string> data_warnings;  ///< those that a fit of all rows gives

  [[nodiscard]] Index n_halves() const { return groups.kept.size(); }
  /// On overlapping groups that is the lasso, whichever was asked for.
  void name_walked_penalty(const data::Groups& all_groups);
  /// One sentence: what the bounds promise, and what they assume.
  [[nodiscard]] std::string promise() const;
  /// Sentences on the data and on what held the selection back, each with its cure.
  [[nodiscard]] std::vector<std::string> advice() const;
};

/// The whole run from all of its shards, given in order.
StabilityResult join_shards(std::span<const StabilityResult> shards);

}  // namespace les::study
