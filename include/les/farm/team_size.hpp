#pragma once

#include <functional>

#include "les/farm/memory.hpp"

namespace les::farm {

/// What every team will hold, and how many tasks the teams have to share.
struct Demand {
  std::string what;       ///< the data, as a phrase for messages
  double data_bytes = 0;  ///< of the data alone
  std::function<Index(Index team_size)> bytes_per_rank;
  Index tasks = 1;
  bool replicates = false;  ///< the tasks are a study's replicates, not the paths of one fit
};

/// Throws InputError unless `ranks` can form teams of `requested`. Zero is no request.
void check_team_size(int requested, int ranks);

/// The ranks that share one fit: `requested`, or when that is zero the smallest team that holds the data
/// with ease and leaves no team without a task. Throws InputError, saying what would do, when memory is
/// short.
int choose_team_size(const Demand& work, int ranks, int requested, const MemoryBudget& budget);

}  // namespace les::farm
