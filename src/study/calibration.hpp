#pragma once

#include "les/solver/training_set.hpp"
#include "les/study/stability.hpp"

namespace les::study {

/// For each group, a hurdle that gives it the same chance as any other of being among the first `budget` on a
/// half whose residuals are permuted. It applies to the score that decides a group's entry into the path: its
/// largest |u|, or for a penalty whose groups enter whole, their norm. Collective over all teams of `runner`,
/// and the same on every rank.
std::vector<double> null_hurdles(const solver::TeamData& team_data, const Halver& halver,
                                 const solver::Settings& settings, double shape, const Votes& groups,
                                 std::uint64_t seed, farm::TaskRunner& runner);

/// The weights, each at most 1, under which each group enters at its hurdle. Zero weights stay.
std::vector<double> weights_for(std::span<const double> hurdles, const data::Groups& groups,
                                const solver::Settings& settings, double shape);

}  // namespace les::study
