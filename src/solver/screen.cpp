#include "les/solver/screen.hpp"

#include <array>

#include "les/parallel/phase.hpp"
#include "les/solver/residual_basis.hpp"

namespace les::solver {
namespace {

// The working set at most doubles, since most violators fall back once the worst are in.
Index most_admitted(const Screen::Pending& fit) {
  constexpr Index kAlwaysAdmitted = 100;
  return std::max<Index>(kAlwaysAdmitted, std::ssize(fit.working));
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
    : problem_(problem),
      design_(problem.design()),
      units_(problem, term),
      n_columns_(problem.dataset().partition.n_columns()),
      rows_per_rank_(std::ssize(problem.training().rows()) / problem.team().size()) {}

std::vector<Index> Screen::columns_of_best(std::vector<Ranked> ranked, Index most) const {
  if (std::ssize(ranked) > most) {
    std::ranges::nth_element(ranked, ranked.begin() + most, std::greater{}, &Ranked::entry_lambda);
    ranked.resize(most);
    std::ranges::sort(ranked, {}, &Ranked::unit);
  }
  std::vector<Index> units(ranked.size());
  std::ranges::transform(ranked, units.begin(), &Ranked::unit);
  return units_.columns(units);
}

std::vector<Screen::Ranked> Screen::confirm_violators(std::vector<Index> suspects, const Pending& fit) const {
  std::erase_if(suspects, [&](Index unit) {
    return std::ranges::binary_search(fit.working, units_.first_column(unit));
  });
  const Column exact = units_.exact_entry_lambdas(suspects, fit.residual, fit.limits);
  std::vector<Ranked> violators;
  for (std::size_t i = 0; i < suspects.size(); ++i) {
    if (!(exact[i] <= fit.lambda)) violators.push_back({suspects[i], exact[i]});
  }
  return violators;
}

Screen::Findings Screen::check_near(const Pending& fit, Values b, const Column& next_residual,
                                    double next_lambda) const {
  const parallel::Phase phase(parallel::Phase::kScreenNear);
  constexpr double kLikely = 0.97;  // of its threshold, for a column to be worth loading in advance
  const std::vector<Index> active =
      units_.completed(SparseVector{fit.working, {b.begin(), b.end()}}.without_zeros().columns);
  std::vector<Index> watched;
  watched.reserve(candidates_.size());
  auto next_active = active.begin();
  for (const Index unit : candidates_) {
    while (next_active != active.end() && *next_active < units_.first_column(unit)) ++next_active;
    if (next_active == active.end() || *next_active != units_.first_column(unit)) watched.push_back(unit);
  }
  std::vector<Index> suspects;
  std::vector<Ranked> likely;
  if (!watched.empty()) {
    const std::array probes{design_.probe(fit.residual), design_.probe(next_residual)};
    units_.for_batches(watched, probes, [&](Units::Batch& batch) {
      for_each_above(batch.entry_lambdas(0, Units::Batch::kUpperBound, fit.limits),
                     fit.lambda / units_.entry_scale(probes[0].norm),
                     [&](std::size_t i) { suspects.push_back(batch.units[i]); });
      const std::span<const float> ahead = batch.entry_lambdas(1, Units::Batch::kBestGuess, fit.limits);
      for_each_above(ahead, kLikely * next_lambda / units_.entry_scale(probes[1].norm), [&](std::size_t i) {
        likely.push_back({batch.units[i], ahead[i]});
      });
    });
  }
  const Index most = most_admitted(fit);
  Findings findings{columns_of_best(confirm_violators(std::move(suspects), fit), most), {}};
  const std::vector<Index> entering = columns_of_best(std::move(likely), most);
  findings.upcoming.resize(active.size() + entering.size());
  std::ranges::merge(active, entering, findings.upcoming.begin());
  return findings;
}

void Screen::keep_nearest(const std::vector<float>& entry_lambdas, Index n_working, double horizon) {
  // Enough that few others enter before the next pass over all columns. Deep in a path the residual shrinks
  // with lambda, so that most of those within reach stay out; and a model seldom has more columns than rows.
  constexpr double kReach = 0.7;
  Index within_reach = 0;
  for_each_above(entry_lambdas, kReach * horizon,
                 [&](std::size_t unit) { within_reach += units_.width(static_cast<Index>(unit)); });
  constexpr Index kMostPerRow = 3;
  constexpr Index kColumnsPerSpare = 200;  // so that a small model has some candidates too
  const Index columns = 2 * n_working + std::min(within_reach, kMostPerRow * rows_per_rank_) +
                        n_columns_ / kColumnsPerSpare + 1;
  if (2 * columns >= n_columns_) {
    candidates_ = units_.all();
    return;
  }
  // The cut comes from a sample, since it need not be exact. A prime step avoids the groups' own period.
  constexpr Index kFewestToSample = 2000;
  constexpr std::size_t kSampleStep = 7;
  const std::size_t step = columns * units_.size() / n_columns_ > kFewestToSample ? kSampleStep : 1;
  std::vector<float> sampled;
  for (std::size_t unit = 0; unit < entry_lambdas.size(); unit += step)
    sampled.push_back(entry_lambdas[unit]);
  const auto cut = sampled.begin() + columns * std::ssize(sampled) / n_columns_;
  std::ranges::nth_element(sampled, cut, std::greater{});
  candidates_.clear();
  constexpr double kJustBelow = 1 - 1e-6;  // so that units which tie with the cut are kept
  for_each_above(entry_lambdas, *cut * kJustBelow,
                 [&](std::size_t unit) { candidates_.push_back(static_cast<Index>(unit)); });
}

double Screen::choose_candidates(const Pending& fit, double horizon) {
  const parallel::Phase phase(parallel::Phase::kScreenAll);
  std::vector<float> entry_lambdas;
  const std::array probes{design_.probe(fit.residual)};
  units_.for_batches(units_.all(), probes, [&](Units::Batch& batch) {
    const std::span<const float> guesses = batch.entry_lambdas(0, Units::Batch::kBestGuess, fit.limits);
    entry_lambdas.insert(entry_lambdas.end(), guesses.begin(), guesses.end());
  });
  keep_nearest(entry_lambdas, std::ssize(fit.working), horizon / units_.entry_scale(probes[0].norm));
  return entry_lambdas.empty() ? 0 : std::ranges::max(entry_lambdas) * units_.entry_scale(probes[0].norm);
}

std::vector<std::vector<Index>> Screen::check_rest(std::span<const Pending> fits, double horizon) {
  if (std::ssize(candidates_) == units_.size()) return std::vector<std::vector<Index>>(fits.size());
  const parallel::Phase phase(parallel::Phase::kScreenAll);
  std::vector<const Column*> residuals;
  Column norms;
  for (const Pending& fit : fits) {
    residuals.push_back(&fit.residual);
    norms.push_back(data::dense::norm(fit.residual));
  }
  // Beyond these, more columns must be read exactly than the smaller basis saves. A group's slack adds up.
  constexpr double kColumnSlack = 0.4;
  constexpr double kGroupSlack = 0.15;
  const ResidualBasis basis(problem_, residuals, units_.are_groups() ? kGroupSlack : kColumnSlack);
  const auto estimate = [&](std::span<const Index> columns, data::Estimates& out) {
    basis.estimate(columns, out);
  };
  std::vector<bool> is_candidate(units_.size());
  for (const Index unit : candidates_) is_candidate[unit] = true;
  std::vector<std::vector<Index>> suspects(fits.size());
  std::vector<float> entry_lambdas;
  entry_lambdas.reserve(units_.size());
  units_.for_batches(units_.all(), estimate, [&](Units::Batch& batch) {
    for (std::size_t k = 0; k < fits.size(); ++k) {
      for_each_above(batch.entry_lambdas(k, Units::Batch::kUpperBound, fits[k].limits),
                     fits[k].lambda / units_.entry_scale(norms[k]), [&](std::size_t i) {
                       if (!is_candidate[batch.units[i]]) suspects[k].push_back(batch.units[i]);
                     });
    }
    const std::span<const float> guesses =
        batch.entry_lambdas(fits.size() - 1, Units::Batch::kBestGuess, fits.back().limits);
    entry_lambdas.insert(entry_lambdas.end(), guesses.begin(), guesses.end());
  });
  keep_nearest(entry_lambdas, std::ssize(fits.back().working), horizon / units_.entry_scale(norms.back()));
  std::vector<std::vector<Index>> violators;
  for (std::size_t k = 0; k < fits.size(); ++k) {
    std::vector<Ranked> confirmed = confirm_violators(std::move(suspects[k]), fits[k]);
    for (const Ranked& one : confirmed) candidates_.push_back(one.unit);
    violators.push_back(columns_of_best(std::move(confirmed), most_admitted(fits[k])));
  }
  if (!std::ranges::is_sorted(candidates_)) std::ranges::sort(candidates_);
  candidates_.erase(std::ranges::unique(candidates_).begin(), candidates_.end());
  return violators;
}

}  // namespace les::solver
