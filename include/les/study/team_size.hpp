#pragma once

#include "les/data/matrix.hpp"
#include "les/study/memory.hpp"

namespace les::study {

/// What every team will hold, and how many tasks the teams have to share.
struct Workload {
  Index rows = 0;
  Index columns = 0;
  Index largest_group = 1;
  data::Storage storage = data::Storage::kFloat64;
  Index tasks = 1;
  bool replicates = false;         ///< the tasks are a study's replicates, not the paths of one fit
  Index holdout_column_bytes = 0;  ///< what a holdout set adds to each column
};

/// Throws InputError unless `ranks` can form teams of `requested`. Zero is no request.
void check_team_size(int requested, int ranks);

/// The ranks that share one fit: `requested`, or when that is zero the smallest team that holds the data
/// with ease and leaves no team without a task. Throws InputError, saying what would do, when memory is
/// short.
int choose_team_size(const Workload& work, int ranks, int requested, const MemoryBudget& budget);

}  // namespace les::study
