#pragma once

#include "les/data/random.hpp"
#include "les/solver/problem.hpp"
#include "les/study/stability_result.hpp"

namespace les::study {

/// Responses with the spread of the data's residuals, on which no feature has an effect. They are fitted by
/// least squares, whatever the family.
class NoiseResponses {
 public:
  /// `sd` is that of each response. Collective over `everyone`, whose teams all hold this problem.
  NoiseResponses(const solver::Problem& whole, double sd, const parallel::Team& everyone);
  /// One value a row of the dataset.
  [[nodiscard]] std::vector<double> draw(const data::Dataset& dataset, data::Random random) const;

 private:
  std::vector<Index> rows_;
  std::vector<double> residuals_;  // of those rows
};

/// The bound rests on the sum of each item's squared chance of being kept, which is q^2 / K when the chances
/// are equal. That sum is also the mean overlap of two halves with independent noise for responses, as in
/// `kept_on_noise`. Where they overlap clearly more, this lowers the effective K of `votes`, and the budget
/// with it. Tells whether the budget fell.
bool allow_for_unequal_chances(Votes& votes, const data::Lists& kept_on_noise, double threshold);

}  // namespace les::study
