#include "les/farm/team_size.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "les/parallel/error.hpp"

namespace les::farm {
namespace {

// Above this share of X a rank's time goes into reading memory, and a larger team divides that evenly.
constexpr double kComfortableShare = 256e6;
// Below this size messages cost more than sharing a fit saves.
constexpr double kWorthSharing = 8e6;
constexpr Index kMostRanks = Index{1} << 24;

std::string in_gigabytes(double bytes) {
  return bytes < 1e9 ? fmt::format("{:.0f} MB", bytes / 1e6) : fmt::format("{:.1f} GB", bytes / 1e9);
}

/// The smallest team that fits; more than kMostRanks when none does.
Index smallest_team(const Demand& work, Index bytes) {
  Index too_few = 0;
  Index enough = kMostRanks + 1;
  while (enough - too_few > 1) {
    const Index middle = (too_few + enough) / 2;
    (work.bytes_per_rank(middle) <= bytes ? enough : too_few) = middle;
  }
  return enough;
}

std::string what_would_do(const Demand& work, int ranks, const MemoryBudget& budget) {
  const Index needed = smallest_team(work, budget.per_rank);
  if (needed > kMostRanks) {
    return fmt::format(
        "More ranks or nodes would not help: each rank needs at least {}, so ask for more memory",
        in_gigabytes(static_cast<double>(work.bytes_per_rank(kMostRanks))));
  }
  if (needed <= ranks) return fmt::format("It fits with --ranks-per-fit {} or more", needed);
  if (budget.per_process) return fmt::format("Run on at least {} ranks, or raise the limit", needed);
  const Index nodes = (needed + budget.ranks_per_node - 1) / budget.ranks_per_node;
  return fmt::format("Run on at least {} ranks over {} such nodes, or ask for more memory", needed, nodes);
}

int preferred_team_size(const Demand& work, int ranks, const MemoryBudget& budget) {
  const double bytes = work.data_bytes;
  if (work.tasks == 1 && !work.replicates) return ranks;
  for (int size = 1; size < ranks; ++size) {
    if (ranks % size != 0 || work.bytes_per_rank(size) > budget.per_rank) continue;
    const bool teams_idle = ranks / size > work.tasks && bytes >= kWorthSharing;
    if (bytes / size <= kComfortableShare && !teams_idle) return size;
  }
  return ranks;
}

}  // namespace

void check_team_size(int requested, int ranks) {
  if (requested == 0 || ranks % requested == 0) return;
  throw InputError(fmt::format(
      "--ranks-per-fit {} does not divide the {} running {}; start a multiple of {}, or leave the option out",
      requested, ranks, ranks == 1 ? "rank" : "ranks", requested));
}

int choose_team_size(const Demand& work, int ranks, int requested, const MemoryBudget& budget) {
  check_team_size(requested, ranks);
  const int size = requested > 0 ? requested : preferred_team_size(work, ranks, budget);
  const Index needed = work.bytes_per_rank(size);
  if (needed <= budget.per_rank) return size;
  throw InputError(fmt::format(
      "not enough memory for {}: with {} {} to a fit each needs about {}, and {} allows {}. {}", work.what,
      size, size == 1 ? "rank" : "ranks", in_gigabytes(static_cast<double>(needed)), budget.source,
      in_gigabytes(static_cast<double>(budget.per_rank)), what_would_do(work, ranks, budget)));
}

}  // namespace les::farm
