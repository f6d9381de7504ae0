#include "les/solver/screen.hpp"

#include <array>
#include <cmath>
#include <numeric>

#include "les/parallel/phase.hpp"

namespace les::solver {

/// One unit's estimates, for each probe.
class Screen::Estimates {
 public:
  Estimates(const data::Estimate* first, Index columns, Index probes, Column& scratch)
      : first_(first), columns_(columns), probes_(probes), scratch_(scratch) {}

  /// |u| at most, or else its best guess. Valid until the next call.
  [[nodiscard]] Values bounds(Index probe) const { return sizes(probe, 1); }
  [[nodiscard]] Values guesses(Index probe) const { return sizes(probe, 0); }

 private:
  [[nodiscard]] Values sizes(Index probe, float errors) const {
    for (Index c = 0; c < columns_; ++c) {
      const data::Estimate estimate = first_[c * probes_ + probe];
      scratch_[c] = std::abs(estimate.value) + errors * estimate.error;
    }
    return {scratch_.data(), static_cast<std::size_t>(columns_)};
  }

  const data::Estimate* first_;
  Index columns_;
  Index probes_;
  Column& scratch_;
};

Screen::Screen(const Problem& problem, const Term& term)
    : design_(problem.design()),
      partition_(problem.dataset().partition),
      term_(term),
      whole_(term.penalty().enters_whole()),
      n_units_(whole_ ? partition_.n_groups() : partition_.n_columns()),
      rows_per_rank_(std::ssize(problem.sample().rows()) / problem.team().size()),
      scratch_(1) {
  for (Index unit = 0; whole_ && unit < n_units_; ++unit) {
    if (width(unit) > std::ssize(scratch_)) scratch_.resize(width(unit));
  }
}

void Screen::append_columns(Index unit, std::vector<Index>& columns) const {
  for (Index j = first_column(unit); j < first_column(unit + 1); ++j) columns.push_back(j);
}

std::vector<Index> Screen::all_units() const {
  std::vector<Index> units(n_units_);
  std::iota(units.begin(), units.end(), 0);
  return units;
}

std::vector<Index> Screen::completed(std::span<const Index> columns) const {
  std::vector<Index> all;
  for (const Index j : columns) {
    if (all.empty() || j > all.back()) append_columns(whole_ ? partition_.group_of(j) : j, all);
  }
  return all;
}

std::vector<Index> Screen::columns_of_best(std::vector<Ranked> ranked, Index most) const {
  if (std::ssize(ranked) > most) {
    std::ranges::nth_element(ranked, ranked.begin() + most, std::greater{}, &Ranked::ratio);
    ranked.resize(most);
    std::ranges::sort(ranked, {}, &Ranked::unit);
  }
  std::vector<Index> columns;
  for (const Ranked& one : ranked) append_columns(one.unit, columns);
  return columns;
}

inline double Screen::entry_lambda(Index unit, Values u) const {
  return whole_ ? term_.penalty().entry_norm(term_.unit_group(unit), u)
                : std::abs(u[0]) / term_.entry_thresholds()[unit];
}

Values Screen::exact_pull(Index unit, const Column& residual) const {
  std::vector<Index> columns;
  append_columns(unit, columns);
  design_.dots(columns, residual.data(), scratch_.data());
  return std::span(scratch_).first(columns.size());
}

// Calls visit(i, estimates) for each of the units.
template <class Visit>
void Screen::for_estimates(std::span<const Index> units, std::span<const data::Probe> probes,
                           Visit visit) const {
  constexpr std::size_t kTileColumns = 256;
  std::vector<Index> columns;
  std::vector<data::Estimate> estimates;
  for (Index begin = 0, end = 0; begin < std::ssize(units); begin = end) {
    columns.clear();
    while (end < std::ssize(units) && columns.size() < kTileColumns) append_columns(units[end++], columns);
    estimates.resize(columns.size() * probes.size());
    design_.estimate(columns, probes, estimates.data());
    const data::Estimate* next = estimates.data();
    for (Index i = begin; i < end; ++i) {
      visit(i, Estimates(next, width(units[i]), std::ssize(probes), scratch_));
      next += width(units[i]) * std::ssize(probes);
    }
  }
}

Screen::Watched Screen::watch(const Sparse& working, const std::vector<Limit>& limits) const {
  Watched watched;
  auto limit = limits.begin();
  auto candidate = candidates_.begin();
  std::size_t position = 0;
  while (limit != limits.end() || candidate != candidates_.end()) {
    const bool is_limited =
        limit != limits.end() && (candidate == candidates_.end() || limit->column <= *candidate);
    const Index unit = is_limited ? limit->column : *candidate;
    const double easing =
        is_limited ? std::min(1.0, limit->threshold / (term_.lambda() * term_.entry_thresholds()[unit])) : 1;
    if (is_limited) ++limit;
    if (candidate != candidates_.end() && *candidate == unit) ++candidate;
    while (position < working.columns.size() && working.columns[position] < first_column(unit)) ++position;
    const bool is_working =
        position < working.columns.size() && working.columns[position] == first_column(unit);
    if (is_working && std::ranges::any_of(std::span(working.values).subspan(position, width(unit)),
                                          [](double b) { return b != 0; })) {
      continue;
    }
    watched.units.push_back(unit);
    watched.easing.push_back(easing);
    watched.is_working.push_back(is_working);
  }
  return watched;
}

Screen::Findings Screen::check_near(const Sparse& working, const std::vector<Limit>& limits,
                                    const Column& residual, const Column& next_residual,
                                    double next_lambda) const {
  const parallel::Phase phase(parallel::Phase::kScreenNear);
  const double kLikely = knob("LK", 0.97);  // of its threshold, for a column to be worth loading in advance
  const Watched watched = watch(working, limits);
  std::vector<Ranked> violators;
  std::vector<Ranked> likely;
  if (!watched.units.empty()) {
    const std::array probes{design_.probe(residual), design_.probe(next_residual)};
    for_estimates(watched.units, probes, [&](Index i, const Estimates& estimates) {
      const Index unit = watched.units[i];
      const double ahead = entry_lambda(unit, estimates.guesses(1));
      if (ahead > kLikely * next_lambda * watched.easing[i])
        likely.push_back({unit, ahead / watched.easing[i]});
      const double allowed = term_.lambda() * watched.easing[i];
      if (watched.is_working[i] || entry_lambda(unit, estimates.bounds(0)) <= allowed) return;
      const double exact = entry_lambda(unit, exact_pull(unit, residual));
      if (exact > allowed) violators.push_back({unit, exact / allowed});
    });
  }
  // The working set at most doubles, since most violators fall back once the worst are in.
  const Index most = std::max<Index>(100, std::ssize(working.columns));
  Findings findings{columns_of_best(std::move(violators), most), {}};
  std::ranges::set_union(completed(working.without_zeros().columns), columns_of_best(std::move(likely), most),
                         std::back_inserter(findings.upcoming));
  return findings;
}

void Screen::keep_nearest(const std::vector<float>& entry_lambdas, Index n_working) {
  // Enough that few others enter before the next pass over all columns.
  const Index columns =
      knob("CW", 3) * n_working + knob("CN", 4) * rows_per_rank_ + partition_.n_columns() / knob("CP", 200);
  if (2 * columns >= partition_.n_columns()) {
    candidates_ = all_units();
    return;
  }
  std::vector<float> sorted = entry_lambdas;
  const auto cut = sorted.begin() + columns * n_units_ / partition_.n_columns();
  std::ranges::nth_element(sorted, cut, std::greater{});
  candidates_.clear();
  for (Index unit = 0; unit < n_units_; ++unit) {
    if (entry_lambdas[unit] >= *cut && entry_lambdas[unit] > 0) candidates_.push_back(unit);
  }
}

double Screen::choose_candidates(const Column& residual, Index n_working) {
  const parallel::Phase phase(parallel::Phase::kScreenAll);
  std::vector<float> entry_lambdas(n_units_);
  const std::array probes{design_.probe(residual)};
  for_estimates(all_units(), probes, [&](Index unit, const Estimates& estimates) {
    entry_lambdas[unit] = static_cast<float>(entry_lambda(unit, estimates.guesses(0)));
  });
  keep_nearest(entry_lambdas, n_working);
  return n_units_ > 0 ? std::ranges::max(entry_lambdas) : 0;
}

std::vector<std::vector<Index>> Screen::check_rest(std::span<const Pending> fits) {
  std::vector<std::vector<Index>> violators(fits.size());
  if (all_candidates()) return violators;
  const parallel::Phase phase(parallel::Phase::kScreenAll);
  std::vector<data::Probe> probes;
  for (const Pending& fit : fits) probes.push_back(design_.probe(fit.residual));
  const Index last = std::ssize(fits) - 1;
  std::vector<float> entry_lambdas(n_units_);
  std::vector<Index> missed;
  auto candidate = candidates_.begin();
  for_estimates(all_units(), probes, [&](Index unit, const Estimates& estimates) {
    entry_lambdas[unit] = static_cast<float>(entry_lambda(unit, estimates.guesses(last)));
    if (candidate != candidates_.end() && *candidate == unit) {
      ++candidate;
      return;
    }
    for (Index k = 0; k <= last; ++k) {
      if (entry_lambda(unit, estimates.bounds(k)) <= fits[k].lambda) continue;
      if (std::ranges::binary_search(fits[k].working, first_column(unit))) continue;
      if (entry_lambda(unit, exact_pull(unit, fits[k].residual)) <= fits[k].lambda) continue;
      append_columns(unit, violators[k]);
      if (missed.empty() || missed.back() != unit) missed.push_back(unit);
    }
  });
  keep_nearest(entry_lambdas, std::ssize(fits[last].working));
  std::vector<Index> both;
  std::ranges::set_union(candidates_, missed, std::back_inserter(both));
  candidates_ = std::move(both);
  return violators;
}

double Screen::lambda_max(const Column& residual) const {
  const parallel::Phase phase(parallel::Phase::kScreenAll);
  const auto vanishing = [&](Index unit, Values u) {
    return whole_ ? term_.penalty().lambda_max(term_.unit_group(unit), u) : entry_lambda(unit, u);
  };
  double largest = 0;
  const std::array probes{design_.probe(residual)};
  for_estimates(all_units(), probes, [&](Index unit, const Estimates& estimates) {
    if (vanishing(unit, estimates.bounds(0)) <= largest) return;
    largest = std::max(largest, vanishing(unit, exact_pull(unit, residual)));
  });
  return largest;
}

}  // namespace les::solver
