#pragma once

#include <array>
#include <memory>

#include "les/solver/training_set.hpp"
#include "les/study/splits.hpp"
#include "les/study/stability_result.hpp"

namespace les::study {

/// Draws complementary halves of the rows that have weight, each with its share of the family's strata.
class Halver {
 public:
  /// Throws InputError when there are too few rows.
  Halver(const data::Dataset& dataset, const model::FamilyTraits& family, std::uint64_t seed);
  /// Each rising. The first has as many rows in every pair.
  [[nodiscard]] std::array<std::vector<Index>, 2> draw(Index pair) const;

 private:
  const data::Dataset& dataset_;
  Splitter splitter_;
};

/// How sure a selection must be.
struct ErrorControl {
  double threshold = 0.75;  ///< above 1/2
  double false_groups = 1;
  double false_features = 1;
};

/// For the memory estimate: a half's paths end after some hundreds of groups.
inline constexpr Index kWorkingColumnsOfHalf = 10'000;

class NoiseResponses;

/// Stability selection (Meinshausen and Buhlmann 2010) on complementary pairs (Shah and Samworth 2013).
class StabilitySelection {
 public:
  /// `study` has one convex penalty that is not adaptive, with at most one shape, and its replicates are the
  /// pairs. Of its group weights only the zeros count. Throws InputError for what cannot be fitted, and when
  /// nothing could be selected. Collective over `everyone`, the ranks of all teams.
  StabilitySelection(const parallel::Team& everyone, const parallel::Team& team, const data::Dataset& dataset,
                     const Study& study, const ErrorControl& control);

  [[nodiscard]] const Halver& halver() const { return halver_; }
  /// Calibrates the groups and the budgets, and then runs the shard's pairs. Collective over all teams of
  /// `runner`.
  [[nodiscard]] StabilityResult run(farm::TaskRunner& runner) const;

 private:
  void check_chances(const solver::TeamData& team_data, solver::Settings settings,
                     std::span<const double> hurdles, StabilityResult& result,
                     farm::TaskRunner& runner) const;

  parallel::Team team_;
  const data::Dataset& dataset_;
  solver::Settings settings_;
  std::uint64_t seed_;
  Halver halver_;
  std::shared_ptr<const NoiseResponses> noise_;
  StabilityResult blank_;  // all that is known before a half is fitted
};

}  // namespace les::study
