#include "chances.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "les/data/subjects.hpp"

namespace les::study {

NoiseResponses::NoiseResponses(const solver::Problem& whole, double sd, const parallel::Team& everyone)
    : rows_(whole.training().rows()) {
  const solver::Column& residual = whole.uncompressed().null().own.residual;
  const solver::Column& weights = whole.training().weights();
  double variance = 0;
  for (const Index i : rows_) {
    residuals_.push_back(residual[i] / weights[i]);
    variance += residual[i] * residuals_.back();
  }
  const double factor = variance > 0 && !whole.explained() ? sd / std::sqrt(variance) : 0;
  for (double& value : residuals_) value *= factor;
  everyone.share(residuals_);
}

std::vector<double> NoiseResponses::draw(const data::Dataset& dataset, data::Random random) const {
  const data::Subjects subjects(dataset, rows_);
  const std::vector<Index> takers = subjects.shuffled(random);
  std::vector<double> y = dataset.offsets;  // which a fit takes out again
  y.resize(dataset.n_rows());
  for (Index donor = 0; donor < subjects.size(); ++donor)
    subjects.lend(donor, takers[donor], [&](Index from, Index to) { y[rows_[to]] += residuals_[from]; });
  return y;
}

bool allow_for_unequal_chances(Votes& votes, const data::Lists& kept_on_noise, double threshold) {
  constexpr double kStandardErrors = 3;  // under equal chances the count of overlaps is about Poisson
  if (votes.budget == 0) return false;
  std::map<Index, Index> times_kept;
  double overlaps = 0;
  for (const Index item : kept_on_noise.items) overlaps += static_cast<double>(times_kept[item]++);
  const auto n_halves = static_cast<double>(kept_on_noise.size());
  const double expected = n_halves * (n_halves - 1) / 2 * static_cast<double>(votes.budget * votes.budget) /
                          static_cast<double>(votes.effective_candidates);
  if (overlaps <= expected + kStandardErrors * std::sqrt(expected)) return false;
  const double effective = static_cast<double>(votes.effective_candidates) * expected / overlaps;
  votes.effective_candidates = std::max(votes.budget, static_cast<Index>(effective));
  const Index allowed = budget_for(votes.effective_candidates, threshold, votes.false_allowed);
  if (allowed >= votes.budget) return false;
  votes.budget = allowed;
  return true;
}

}  // namespace les::study
