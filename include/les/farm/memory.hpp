#pragma once

#include <limits>
#include <string>

#include "les/parallel/team.hpp"

namespace les::farm {

inline constexpr Index kUnlimited = std::numeric_limits<Index>::max();

/// The memory that each rank can count on, what it already holds included.
struct MemoryBudget {
  Index per_rank = kUnlimited;
  std::string source;        ///< what sets the limit, as a phrase for messages
  bool per_process = false;  ///< else the ranks of a node share it, and more of them there gain nothing
  int ranks_per_node = 1;

  template <class Archive>
  void fields(Archive& archive) {
    archive(per_rank, source, per_process, ranks_per_node);
  }
};

/// The tightest, over all ranks, of free memory, control groups, Slurm's grant and ulimit. Collective.
MemoryBudget memory_budget(const parallel::Team& world);

/// Bytes that the control groups (v1 or v2) listed in the file `membership` still allow, with the file
/// cache counted as free. `mount` is where their tree is.
Index cgroup_headroom(const std::string& membership, const std::string& mount);

}  // namespace les::farm
