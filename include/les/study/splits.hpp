#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "les/data/subjects.hpp"
#include "les/farm/tasks.hpp"
#include "les/study/study.hpp"

namespace les::study {

/// Each in rising order.
struct Split {
  std::vector<Index> train;
  std::vector<Index> test;
};

/// Draws train/test splits that depend on the seed and the replicate alone. Subjects stay whole, and the
/// family's strata keep their shares of them on both sides. Rows of weight zero count for nothing, so they
/// are never test rows.
class Splitter {
 public:
  /// Throws InputError, naming the `option` that gave the fraction, when there are too few rows.
  Splitter(const data::Dataset& dataset, const model::FamilyTraits& family, double test_fraction,
           std::uint64_t seed, std::string_view option = "test-fraction");

  [[nodiscard]] Split draw(Index replicate) const;

 private:
  struct Stratum {
    std::vector<Index> subjects;
    Index n_test = 0;
  };
  std::vector<Index> usable_rows_;
  data::Subjects subjects_;
  std::array<Stratum, 3> strata_;  ///< the family's two, and the subjects that have rows of both
  Index n_rows_;
  std::uint64_t seed_;
};

/// What both sides of a split need some of, in words.
std::string scarce_units(const data::Dataset& dataset, const model::FamilyTraits& family);

/// What each split records of its test rows.
std::vector<model::Measure> test_measures(const model::FamilyTraits& family);

/// The paper's data analysis: tunes on each split's training rows and scores on its test rows.
/// Collective over all teams of `runner`.
StudyResult run_splits(const parallel::Team& team, const data::Dataset& dataset, const Splitter& splitter,
                       const Study& study, farm::TaskRunner& runner);

}  // namespace les::study
