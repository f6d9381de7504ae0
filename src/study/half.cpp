#include "half.hpp"

#include <algorithm>
#include <map>

namespace les::study {
namespace {

/// The items with the highest scores, rising. A tie that would go past the budget is left out whole.
std::vector<Index> highest_scoring(const std::map<Index, double>& scores, Index budget) {
  std::vector<double> falling;
  falling.reserve(scores.size());
  for (const auto& [item, score] : scores) falling.push_back(score);
  std::ranges::sort(falling, std::greater());
  const double first_left_out = std::ssize(falling) > budget ? falling[budget] : 0;
  std::vector<Index> items;
  for (const auto& [item, score] : scores) {
    if (score > first_left_out) items.push_back(item);
  }
  return items;
}

}  // namespace

solver::Settings as_lasso(solver::Settings settings, const data::Groups& groups) {
  const std::vector<Index> free = solver::free_features(groups, settings.group_weights);
  const auto is_free = [&](Index feature) { return std::ranges::binary_search(free, feature); };
  settings.penalty = "lasso";
  settings.method = solver::Method::kAuto;
  settings.group_weights.resize(groups.size());
  for (Index k = 0; k < groups.size(); ++k)
    settings.group_weights[k] = std::ranges::all_of(groups.members[k], is_free) ? 0 : 1;
  return settings;
}

Half::Half(const solver::TeamData& team_data, const std::vector<Index>& rows, std::span<const double> y,
           const solver::Settings& settings, std::function<void()> on_fit)
    : settings_(settings),
      on_fit_(std::move(on_fit)),
      training_(team_data, rows, model::family_traits(settings.family),
                solver::free_features(team_data.dataset.groups, settings.group_weights)),
      y_(y),
      plain_(training_, y, {}) {}

HalfRecord Half::keep(double shape, Index group_budget, Index feature_budget,
                      std::span<const double> hurdles) {
  const data::Groups& groups = plain_.dataset().groups;
  HalfRecord record;
  record.features = first_features(feature_budget);
  if (groups.overlapping()) {
    record.groups = first_overlapping_groups(group_budget, hurdles);
  } else if (groups.size() == groups.n_features && group_budget == feature_budget) {
    record.groups = training_.team_data().groups_holding(record.features);
  } else {
    record.groups = first_groups(shape, group_budget);
  }
  record.is_explained = plain_.explained();
  record.unconverged = unconverged_;
  return record;
}

std::vector<Index> Half::penalized_features(const solver::Fit& fit) const {
  std::vector<Index> features;
  std::ranges::set_difference(fit.features, training_.free(), std::back_inserter(features));
  return features;
}

std::vector<double> Half::grid(const solver::Problem& problem, const solver::Settings& settings, double shape,
                               Index count) const {
  std::vector<double> lambdas = solver::lambda_grid(problem, settings, shape, count);
  // One dominant effect keeps all others out of a default grid. A path still ends by its size.
  constexpr double kDeepest = 1e-4;
  const double step = lambdas[1] / lambdas[0];
  while (settings.lambda_min_ratio == 0 && step < 1 && lambdas.back() * step > kDeepest * lambdas.front())
    lambdas.push_back(lambdas.back() * step);
  team().share(lambdas);
  return lambdas;
}

std::span<solver::Fit> Half::extend(const solver::Problem& problem, const solver::Settings& settings,
                                    solver::PathRequest request, solver::PathState& state) {
  request.on_fit = [&](Index) { on_fit_(); };
  const std::span<solver::Fit> fits = solver::extend_path(problem, settings, request, state);
  unconverged_ += std::ranges::count(fits, false, &solver::Fit::converged);
  return fits;
}

// The step that goes past the budget is walked again in shorter ones, or much of the budget would go unused.
std::vector<Index> Half::first_met(const solver::Problem& problem, const solver::Settings& settings,
                                   double shape, Index budget, const ItemsOf& items_of) {
  constexpr int kRefinements = 2;
  constexpr Index kShorterSteps = 6;
  std::vector<Index> met;
  if (budget == 0 || plain_.explained()) return met;
  std::vector<double> lambdas = grid(problem, settings, shape, settings.n_lambda);
  double last_within = lambdas.front();
  solver::PathState state;
  for (int refinement = 0;; ++refinement) {
    const std::span<solver::Fit> fits =
        extend(problem, settings, {.shape = shape, .lambdas = lambdas}, state);
    std::size_t within = 0;
    for (; within < fits.size(); ++within) {
      std::vector<Index> more;
      std::ranges::set_union(met, items_of(fits[within]), std::back_inserter(more));
      if (std::ssize(more) > budget) break;
      met = std::move(more);
      last_within = lambdas[within];
    }
    // The solver's cap counts a fit's own items, so it comes late when some have left again.
    const bool went_on = within < fits.size();
    if (!(went_on || state.is_capped) || std::ssize(met) == budget || refinement == kRefinements) return met;
    lambdas = solver::log_spaced(last_within, lambdas[within] / last_within, kShorterSteps + 1);
    lambdas.erase(lambdas.begin());
    team().share(lambdas);
    if (went_on) state = {};
    state.fits.clear();
    state.is_capped = false;
  }
}

std::vector<Index> Half::first_features(Index budget) {
  solver::Settings lasso = as_lasso(settings_, plain_.dataset().groups);
  lasso.max_features = budget + std::ssize(training_.free());
  return first_met(plain_, lasso, 0, budget, [&](const solver::Fit& fit) { return penalized_features(fit); });
}

std::vector<Index> Half::first_groups(double shape, Index budget) {
  solver::Settings capped = settings_;
  capped.max_groups = budget + std::ranges::count(settings_.group_weights, 0.0);
  std::optional<solver::Problem> orthonormal;
  if (model::penalty_traits(settings_.penalty).orthonormal)
    orthonormal.emplace(training_, y_, solver::Problem::Form{.orthonormal = true});
  return first_met(orthonormal ? *orthonormal : plain_, capped, shape, budget, [&](const solver::Fit& fit) {
    return training_.team_data().groups_holding(penalized_features(fit));
  });
}

// A group penalty would favour the idle members of a true group, and with them every group that shares one.
std::vector<Index> Half::first_overlapping_groups(Index budget, std::span<const double> hurdles) {
  constexpr Index kFinerGrid = 4;  // any step may decide the last place, so none can be singled out
  constexpr Index kStretch = 12;
  if (budget == 0 || plain_.explained()) return {};
  const auto lead_of = [&](Index k) { return settings_.group_weights[k] > 0 ? 1 / hurdles[k] : 0; };
  double largest_lead = 0;
  for (Index k = 0; k < std::ssize(hurdles); ++k) largest_lead = std::max(largest_lead, lead_of(k));

  const solver::Settings lasso = as_lasso(settings_, plain_.dataset().groups);
  const std::vector<double> lambdas = grid(plain_, lasso, 0, kFinerGrid * settings_.n_lambda);
  std::map<Index, double> met_at;
  solver::PathState state;
  while (!state.is_finished(std::ssize(lambdas))) {
    for (const solver::Fit& fit :
         extend(plain_, lasso, {.shape = 0, .lambdas = lambdas, .stretch = kStretch}, state)) {
      for (const Index k : training_.team_data().groups_holding(penalized_features(fit)))
        met_at[k] = std::max(met_at[k], fit.lambda * lead_of(k));
    }
    const double still_possible = state.fits.back().lambda * largest_lead;
    const Index settled =
        std::ranges::count_if(met_at, [&](const auto& group) { return group.second >= still_possible; });
    if (team().any(settled >= budget)) break;
  }
  std::vector<Index> groups = highest_scoring(met_at, budget);
  team().share(groups);
  return groups;
}

}  // namespace les::study
