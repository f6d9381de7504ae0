#include "les/solver/screen/screen.hpp"

#include <array>
#include <limits>
#include <numeric>

#include "les/parallel/phase.hpp"
#include "les/solver/policy.hpp"
#include "les/solver/screen/residual_basis.hpp"

namespace les::solver {
namespace {

Index most_admitted(const Screen::Pending& fit) {
  return std::max<Index>(policy::kAlwaysAdmitted, std::ssize(fit.working));
}

// Calls visit(i) unless values[i] <= limit, so for a NaN too. Few are, so runs are tested at once.
template <class Visit>
void for_each_above(std::span<const float> values, double limit, Visit visit) {
  constexpr std::size_t kRun = 16;
  constexpr double kFinite = 1e20;  // so that a value without a bound is never within it
  const auto bound = static_cast<float>(std::min(limit, kFinite));
  for (std::size_t first = 0; first < values.size(); first += kRun) {
    if (first + kRun <= values.size()) {
      int count = 0;
      for (std::size_t i = 0; i < kRun; ++i) count += values[first + i] <= bound ? 0 : 1;
      if (count == 0) continue;
    }
    for (std::size_t i = first; i < std::min(first + kRun, values.size()); ++i) {
      if (!(values[i] <= bound)) visit(i);
    }
  }
}

}  // namespace

Screen::Screen(const Problem& problem, const Term& term)
    : problem_(problem), design_(problem.design()), blocks_(problem, term) {}

std::vector<Index> Screen::columns_of_best(std::vector<Ranked> ranked, Index most) const {
  if (std::ssize(ranked) > most) {
    std::ranges::nth_element(ranked, ranked.begin() + most, std::greater{}, &Ranked::entry_lambda);
    ranked.resize(most);
    std::ranges::sort(ranked, {}, &Ranked::block);
  }
  std::vector<Index> blocks(ranked.size());
  std::ranges::transform(ranked, blocks.begin(), &Ranked::block);
  return blocks_.columns(blocks);
}

std::vector<Screen::Ranked> Screen::confirm_violators(std::vector<Index> suspects, const Pending& fit) const {
  std::erase_if(suspects, [&](Index block) {
    return std::ranges::binary_search(fit.working, blocks_.first_column(block));
  });
  const Column exact = blocks_.exact_entry_lambdas(suspects, fit.residual, fit.limits);
  std::vector<Ranked> violators;
  for (std::size_t i = 0; i < suspects.size(); ++i) {
    if (!(exact[i] <= fit.lambda)) violators.push_back({suspects[i], exact[i]});
  }
  return violators;
}

void Screen::start_drift(const Column& residual, double lambda) {
  const double norm = data::dense::norm(residual);
  direction_.assign(residual.size(), 0);
  data::dense::add(1 / norm, residual, direction_);
  threshold_ = lambda / blocks_.entry_scale(norm);
}

void Screen::drift_to(const Column& residual, double lambda) {
  Column turn = std::move(direction_);
  const double before = threshold_;
  start_drift(residual, lambda);
  data::dense::add(-1, direction_, turn);
  drift_ += policy::kDriftPerAngle * typical_score_ * data::dense::norm(turn) +
            policy::kDriftPerFall * std::abs(before - threshold_);
}

std::vector<Index> Screen::near_blocks(std::span<const Limit> limits, double threshold) const {
  std::vector<Index> near;
  const auto add_between = [&](Index begin, Index end, double multiplier) {
    for_each_above(std::span(scores_).subspan(begin, end - begin), threshold / multiplier - drift_,
                   [&](std::size_t i) { near.push_back(begin + static_cast<Index>(i)); });
  };
  Index done = 0;
  for (const Limit& limit : limits) {
    add_between(done, limit.begin, 1);
    add_between(limit.begin, done = limit.end, limit.multiplier * limit.multiplier);
  }
  add_between(done, blocks_.size(), 1);
  return near;
}

Screen::Findings Screen::check_near(const Pending& fit, Values b, const Column& next_residual,
                                    double next_lambda) {
  const parallel::Phase phase(parallel::Phase::kScreenNear);
  const std::vector<Index> active =
      blocks_.completed(SparseVector{fit.working, {b.begin(), b.end()}}.without_zeros().columns);
  std::vector<Index> watched;
  if (!scores_.empty()) {
    drift_to(next_residual, next_lambda);
    const double present =
        fit.lambda > 0 ? fit.lambda / blocks_.entry_scale(data::dense::norm(fit.residual)) : threshold_;
    auto next_active = active.begin();
    for (const Index block :
         near_blocks(fit.limits, policy::kLikelyToEnter * std::min(threshold_, present))) {
      while (next_active != active.end() && *next_active < blocks_.first_column(block)) ++next_active;
      if (next_active == active.end() || *next_active != blocks_.first_column(block))
        watched.push_back(block);
    }
  }
  std::vector<Index> suspects;
  std::vector<Ranked> likely;
  if (!watched.empty()) {
    const std::array probes{design_.probe(fit.residual), design_.probe(next_residual)};
    blocks_.for_batches(watched, probes, [&](ScreenBlocks::Batch& batch) {
      for_each_above(batch.entry_lambdas(0, ScreenBlocks::Batch::kUpperBound, fit.limits),
                     fit.lambda / blocks_.entry_scale(probes[0].norm),
                     [&](std::size_t i) { suspects.push_back(batch.blocks[i]); });
      const std::span<const float> scores = batch.entry_lambdas(1, ScreenBlocks::Batch::kBestGuess, {});
      for (std::size_t i = 0; i < scores.size(); ++i)
        scores_[batch.blocks[i]] = scores[i] - static_cast<float>(drift_);
      const std::span<const float> ahead =
          batch.entry_lambdas(1, ScreenBlocks::Batch::kBestGuess, fit.limits);
      for_each_above(ahead, policy::kLikelyToEnter * threshold_, [&](std::size_t i) {
        likely.push_back({batch.blocks[i], ahead[i]});
      });
    });
  }
  const Index most = most_admitted(fit);
  Findings findings{columns_of_best(confirm_violators(std::move(suspects), fit), most), {}, {}};
  if (findings.violators.empty()) findings.cleared = std::move(watched);
  const std::vector<Index> entering = columns_of_best(std::move(likely), most);
  findings.upcoming.resize(active.size() + entering.size());
  std::ranges::merge(active, entering, findings.upcoming.begin());
  return findings;
}

void Screen::take_scores(std::vector<float> scores, const Pending& fit) {
  scores_ = std::move(scores);
  drift_ = 0;
  typical_score_ = std::accumulate(scores_.begin(), scores_.end(), 0.0) /
                   static_cast<double>(std::max<std::size_t>(scores_.size(), 1));
  start_drift(fit.residual, fit.lambda);
}

double Screen::score_all(const Pending& fit) {
  const parallel::Phase phase(parallel::Phase::kScreenAll);
  std::vector<float> scores;
  const std::array probes{design_.probe(fit.residual)};
  blocks_.for_batches(blocks_.all(), probes, [&](ScreenBlocks::Batch& batch) {
    const std::span<const float> guesses = batch.entry_lambdas(0, ScreenBlocks::Batch::kBestGuess, {});
    scores.insert(scores.end(), guesses.begin(), guesses.end());
  });
  take_scores(std::move(scores), fit);
  threshold_ = scores_.empty() ? 0 : std::ranges::max(scores_);
  return threshold_ * blocks_.entry_scale(probes[0].norm);
}

std::vector<std::vector<Index>> Screen::check_rest(std::span<const Pending> fits) {
  const parallel::Phase phase(parallel::Phase::kScreenAll);
  std::vector<const Column*> residuals;
  Column norms;
  for (const Pending& fit : fits) {
    residuals.push_back(&fit.residual);
    norms.push_back(data::dense::norm(fit.residual));
  }
  const ResidualBasis basis(problem_, residuals,
                            blocks_.are_groups() ? policy::kGroupSlack : policy::kColumnSlack);
  const auto estimate = [&](std::span<const Index> columns, data::Estimates& out) {
    basis.estimate(columns, out);
  };
  std::vector<std::vector<Index>> suspects(fits.size());
  std::vector<float> scores;
  scores.reserve(blocks_.size());
  blocks_.for_batches(blocks_.all(), estimate, [&](ScreenBlocks::Batch& batch) {
    for (std::size_t k = 0; k < fits.size(); ++k) {
      for_each_above(batch.entry_lambdas(k, ScreenBlocks::Batch::kUpperBound, fits[k].limits),
                     fits[k].lambda / blocks_.entry_scale(norms[k]),
                     [&](std::size_t i) { suspects[k].push_back(batch.blocks[i]); });
    }
    const std::span<const float> guesses =
        batch.entry_lambdas(fits.size() - 1, ScreenBlocks::Batch::kBestGuess, {});
    scores.insert(scores.end(), guesses.begin(), guesses.end());
  });
  take_scores(std::move(scores), fits.back());
  std::vector<std::vector<Index>> violators;
  for (std::size_t k = 0; k < fits.size(); ++k) {
    std::vector<Index> unchecked;
    std::ranges::set_difference(suspects[k], fits[k].cleared, std::back_inserter(unchecked));
    std::vector<Ranked> confirmed = confirm_violators(std::move(unchecked), fits[k]);
    for (const Ranked& one : confirmed) scores_[one.block] = std::numeric_limits<float>::max();
    violators.push_back(columns_of_best(std::move(confirmed), most_admitted(fits[k])));
  }
  return violators;
}

}  // namespace les::solver
