#pragma once

#include "les/data/stores/dense.hpp"
#include "les/farm/team_size.hpp"

namespace les::study {

/// The size of a job, before its data is read.
struct Workload {
  Index rows = 0;
  Index columns = 0;
  Index largest_group = 1;
  data::Footprint footprint = data::dense_footprint(data::Storage::kFloat64);
  Index tasks = 1;
  bool replicates = false;         ///< as in farm::Demand
  Index holdout_column_bytes = 0;  ///< what a holdout set adds to each column
};

farm::Demand demand_of(const Workload& work);

}  // namespace les::study
