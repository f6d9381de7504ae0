#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "les/data/dataset.hpp"
#include "les/study/covariance.hpp"

namespace les::study {

/// The linear model y = x'b + e, with x ~ N(0, Sigma) and e ~ N(0, sigma^2).
struct Scenario {
  std::string name;
  Index example = 0;  ///< the paper's number, or 0; designs that differ in it draw other numbers
  Index n = 100;
  std::vector<Index> group_sizes;  ///< groups are runs of consecutive features
  Covariance covariance;
  std::vector<double> coefficients;
  double signal_to_noise = 3;  ///< b' Sigma b / sigma^2

  [[nodiscard]] double sigma() const;
  [[nodiscard]] data::Groups groups() const;
};

inline constexpr Index kPaperExamples = 4;
/// `number` is 1 to kPaperExamples.
Scenario paper_example(Index number);

enum class Draw : std::uint8_t { kTraining, kTuning };

/// This rank's share of one sample. The values do not depend on the team. Does not communicate.
data::Dataset draw_sample(const parallel::Team& team, const Scenario& scenario, std::uint64_t seed,
                          Index replicate, Draw sample);

}  // namespace les::study
