#include "les/study/workload.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "les/tuning/tuner.hpp"

namespace les::study {

farm::Demand demand_of(const Workload& work) {
  const double data_bytes =
      static_cast<double>(work.rows) * static_cast<double>(work.columns) * work.footprint.held;
  const auto bytes_per_rank = [work, data_bytes](Index team_size) {
    if (data_bytes > 1e18) return farm::kUnlimited;
    // Ranks own whole groups, so a share can run over by almost one.
    const Index share =
        std::min(work.columns, (work.columns + team_size - 1) / team_size + work.largest_group - 1);
    return tuning::memory_needed(work.rows, share, work.columns, work.working_columns, work.footprint) +
           share * work.holdout_column_bytes;
  };
  return {fmt::format("{} x {} values", work.rows, work.columns), data_bytes, bytes_per_rank, work.tasks,
          work.replicates};
}

}  // namespace les::study
