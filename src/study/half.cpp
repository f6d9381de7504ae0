#include "half.hpp"

#include <algorithm>
#include <map>

#include "les/solver/term.hpp"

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

Half::Half(const solver::TeamData& team_data, const std::vector<Index>& rows,
           const solver::Settings& settings, std::function<void()> on_fit)
    : settings_(settings),
      on_fit_(std::move(on_fit)),
      training_(team_data, rows, model::family_traits(settings.family),
                solver::free_features(team_data.dataset.groups, settings.group_weights)),
      plain_(training_, team_data.dataset.y, {}) {}

std::vector<Index> Half::penalized_features(const solver::Fit& fit) const {
  std::vector<Index> features;
  std::ranges::set_difference(fit.features, training_.free(), std::back_inserter(features));
  return features;
}

std::vector<double> Half::grid(const solver::Problem& problem, const solver::Settings& settings, double shape,
                               Index count) const {
  const double ratio =
      settings.lambda_min_ratio > 0 ? settings.lambda_min_ratio : solver::default_lambda_ratio(problem);
  std::vector<double> lambdas =
      solver::log_spaced(solver::lambda_max(problem, settings, shape), ratio, count);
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
  if (budget == 0 || is_explained()) return met;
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
    orthonormal.emplace(training_, plain_.dataset().y, solver::Problem::Form{.orthonormal = true});
  return first_met(orthonormal ? *orthonormal : plain_, capped, shape, budget, [&](const solver::Fit& fit) {
    return training_.team_data().groups_holding(penalized_features(fit));
  });
}

// By feature: the |u| at which it enters, over lambda.
std::vector<double> Half::entry_thresholds(double shape) const {
  const auto term = solver::make_term(plain_, settings_, plain_.rescaled(settings_, shape).shape);
  const data::Partition& partition = plain_.dataset().partition;
  std::vector<double> thresholds(plain_.dataset().n_features());
  for (Index j = 0; j < partition.n_columns(); ++j)
    thresholds[partition.features[j]] = term->entry_thresholds()[j];
  team().sum(thresholds);
  return thresholds;
}

std::vector<Index> Half::first_overlapping_groups(double shape, Index budget,
                                                  std::span<const double> hurdles) {
  constexpr Index kFinerGrid = 4;  // any step may decide the last place, so none can be singled out
  constexpr Index kStretch = 12;
  if (budget == 0 || is_explained()) return {};
  const std::vector<double> thresholds = entry_thresholds(shape);
  const auto for_groups_of = [&](Index feature, const auto& visit) {
    for (const Index k : training_.team_data().groups_of()[feature]) {
      if (settings_.group_weights[k] > 0) visit(k, thresholds[feature] / hurdles[k]);
    }
  };
  double largest_lead = 0;
  for (Index feature = 0; feature < std::ssize(thresholds); ++feature)
    for_groups_of(feature, [&](Index, double lead) { largest_lead = std::max(largest_lead, lead); });

  const std::vector<double> lambdas = grid(plain_, settings_, shape, kFinerGrid * settings_.n_lambda);
  std::map<Index, double> met_at;
  solver::PathState state;
  while (!state.is_finished(std::ssize(lambdas))) {
    for (const solver::Fit& fit :
         extend(plain_, settings_, {.shape = shape, .lambdas = lambdas, .stretch = kStretch}, state)) {
      for (const Index feature : fit.features)
        for_groups_of(feature,
                      [&](Index k, double lead) { met_at[k] = std::max(met_at[k], fit.lambda * lead); });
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
