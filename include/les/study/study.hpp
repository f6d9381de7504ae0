#pragma once

#include <vector>

#include "les/study/results.hpp"
#include "les/tuning/plan.hpp"

namespace les::study {

/// What a study compares: each penalty under each rule of the plan, on the same replicates.
struct Study {
  std::vector<solver::Settings> penalties;
  tuning::Plan plan;  ///< its seed is the study's; every replicate derives its own
  Index replicates = 1;
  Shard shard;
};

}  // namespace les::study
