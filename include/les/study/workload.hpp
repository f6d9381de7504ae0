#pragma once

#include "les/data/stores/dense.hpp"
#include "les/farm/team_size.hpp"
#include "les/solver/fit.hpp"

namespace les::study {

/// The size of a job, before its data is read.
struct Workload {
  Index rows = 0;
  Index columns = 0;
  Index largest_group = 1;
  data::Footprint footprint = data::dense_footprint(data::Storage::kFloat64);
  Index tasks = 1;
  bool replicates = false;                   ///< as in farm::Demand
  Index holdout_column_bytes = 0;            ///< what a holdout set adds to each column
  Index working_columns = solver::kNoLimit;  ///< over all ranks
};

farm::Demand demand_of(const Workload& work);

}  // namespace les::study
