#include "les/tuning/warnings.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <numeric>

#include "les/solver/copies.hpp"
#include "les/solver/term.hpp"
#include "les/tuning/criteria.hpp"

namespace les::tuning {
namespace {

using Sentences = std::vector<std::string>;

template <class Items, class NameOf>
std::string quoted_list(const Items& items, NameOf name_of) {
  constexpr std::size_t kMostNamed = 5;
  const std::size_t named = std::min(items.size(), kMostNamed);
  std::string text;
  for (std::size_t i = 0; i < named; ++i)
    text += fmt::format("{}'{}'", i == 0 ? "" : i + 1 == items.size() ? " and " : ", ", name_of(items[i]));
  return named < items.size() ? fmt::format("{} and {} more", text, items.size() - named) : text;
}

void warn_of_rounding_noise(const solver::Problem& problem, Sentences& warnings) {
  const solver::TrainingSet& training = problem.training();
  const data::Dataset& dataset = problem.dataset();
  const Index q = std::ssize(dataset.covariates);
  std::vector<Index> columns;  // covariates, then features
  for (Index c = 0; c < q && problem.team().is_root(); ++c) {
    if (training.unpenalized().spreads[c].is_rounding_noise) columns.push_back(c);
  }
  for (const Index j : training.view().rounding_noise()) columns.push_back(q + dataset.partition.features[j]);
  columns = problem.team().all_gather(columns);
  if (columns.empty()) return;
  std::ranges::sort(columns);
  const auto name_of = [&](Index c) {
    return c < q ? dataset.schema.covariates[c] : dataset.schema.features[c - q];
  };
  warnings.push_back(fmt::format(
      "Taken as constant, since the values differ only by rounding: {}. If the differences are real, "
      "subtract the common part.",
      quoted_list(columns, name_of)));
}

void warn_of_redundant_covariates(const solver::Problem& problem, Sentences& warnings) {
  const solver::Unpenalized& unpenalized = problem.training().unpenalized();
  std::vector<Index> redundant;
  for (Index c = 0; c < std::ssize(problem.dataset().covariates); ++c) {
    if (unpenalized.is_redundant(c) && !unpenalized.spreads[c].is_rounding_noise) redundant.push_back(c);
  }
  if (redundant.empty()) return;
  warnings.push_back(
      fmt::format("Given the coefficient 0, for being constant or a combination of earlier covariates: {}. "
                  "The fit is the same without.",
                  quoted_list(redundant, [&](Index c) { return problem.dataset().schema.covariates[c]; })));
}

void warn_of_separation(const solver::TrainingSet& training, std::span<const Index> runaways,
                        const Path& path, Sentences& warnings) {
  if (!runaways.empty()) {
    warnings.push_back(fmt::format(
        "No finite coefficient exists for the unpenalised {}, which settles the outcome of some rows. The "
        "value shown is arbitrary, those rows tell nothing about the features, and held-out rows that it "
        "gets "
        "wrong are left out of the deviance; penalise it, or drop it.",
        covariate_names(training, runaways)));
  }
  for (const Path::FoldRunaways& fold : path.fold_runaways) {
    const std::string names = covariate_names(training, fold.covariates);
    if (fold.has_no_fit) {
      warnings.push_back(fmt::format(
          "Fold {} has no finite fit: without its rows the unpenalised {} settles the outcome of all others, "
          "so its error misleads. Penalise or drop that covariate, or tune by --choose bic.",
          fold.fold, names));
    } else if (!std::ranges::includes(runaways, fold.covariates)) {
      warnings.push_back(fmt::format(
          "Fold {} has no finite coefficient for a covariate: without its rows the unpenalised {} settles "
          "the "
          "outcome of some others. The rows that it then gets wrong are left out of the fold's deviance; "
          "merge rare levels, or penalise that covariate.",
          fold.fold, names));
    }
  }
  if (!path.ended_early && !path.separated) return;
  warnings.push_back(fmt::format(
      "The features {}: {}.", training.family().separation,
      path.ended_early ? "the path ends where 99.9% of the deviance is explained"
                       : "at the end of the path only the penalty keeps the coefficients finite"));
}

void warn_of_counts(const solver::TrainingSet& training, Rule rule, Sentences& warnings) {
  if (training.family().values != model::FamilyTraits::Values::kCounts) return;
  const data::Dataset& dataset = training.team_data().dataset;
  const auto is_rate = [&](Index i) { return dataset.y[i] != std::trunc(dataset.y[i]); };
  if (is_criterion(rule) && std::ranges::any_of(training.rows(), is_rate)) {
    warnings.push_back(fmt::format(
        "The choice of {} depends on the unit of the rates in '{}'; fit the counts with the log of each "
        "exposure as --offset, or use --choose cv.",
        rule_name(rule), dataset.schema.response));
  }
  if (dataset.offsets.empty()) return;
  const auto null_loss = [](const model::Family& family) {
    std::vector<double> eta(family.rows());
    std::ranges::fill(eta, family.intercept_step(eta.data()));
    return family.loss(eta.data());
  };
  constexpr double kFarWorse = 3;
  const auto with_offset = solver::bind_family(training.family(), dataset, training.rows());
  const auto without = training.family().make({with_offset->response().y, with_offset->response().weights});
  if (null_loss(*with_offset) <= kFarWorse * null_loss(*without)) return;
  warnings.push_back(fmt::format(
      "The offset '{}' fits the counts far worse than no offset does; if it is an exposure, give its log.",
      dataset.schema.column_for("offset")));
}

// A criterion cannot choose a fit without df, and the walk computes none after it.
void warn_of_missing_df(const Choice& choice, Index n, Sentences& warnings) {
  const std::vector<solver::Fit>& fits = choice.path->fits;
  for (std::size_t i = 1; i < fits.size() && is_criterion(choice.rule); ++i) {
    if (!std::isnan(fits[i].df) || fits[i].shape != fits[i - 1].shape ||
        !(2 * fits[i - 1].df <= static_cast<double>(n)))
      continue;
    warnings.push_back(
        fmt::format("The degrees of freedom did not converge at lambda {:.3g}, so {} leaves out such fits; "
                    "use --choose cv.",
                    fits[i].lambda, rule_name(choice.rule)));
    return;
  }
}

void warn_of_largest_alpha(const solver::Problem& problem, const Choice& choice, Sentences& warnings) {
  const data::Groups& groups = problem.dataset().groups;
  const bool alpha_matters = std::ssize(groups.members.items) > groups.size();
  const std::string& stop = choice.path->search.alpha_stop;
  if (!stop.empty() && stop != SearchLog::kRangeEnd) return;
  if (!alpha_matters || !still_improves_at_largest_shape(choice, std::ssize(problem.training().rows())))
    return;
  const double alpha = choice.fit().shape;
  warnings.push_back(fmt::format(
      "The choice of {} is the largest alpha that was tried, and its error is still falling there; "
      "larger values, as in --alpha {:.3g},{:.3g},{:.3g}, may do better.",
      rule_name(choice.rule), alpha, 4 * alpha, 16 * alpha));
}

// The grid starts where the lightest group enters, so it can end before the usual ones have had a chance.
void warn_of_light_groups(const solver::Problem& problem, const solver::Settings& settings,
                          const Choice& choice, Sentences& warnings) {
  constexpr double kMuchHeavier = 10;
  if (settings.group_weights.empty() || !settings.lambdas.empty()) return;
  const std::vector<solver::Fit>& fits = choice.path->fits;
  std::size_t last = choice.index.value_or(0);
  while (last + 1 < fits.size() && fits[last + 1].shape == fits[last].shape) ++last;
  const data::Groups& groups = problem.dataset().groups;
  const Index p = problem.training().n_penalized();
  const auto penalty = model::make_penalty(settings.penalty, fits[last].shape);
  std::vector<double> relative_weights;
  std::vector<Index> entered;
  double heaviest_entered = 0;
  for (Index k = 0; k < groups.size(); ++k) {
    const Index size = std::ssize(groups.members[k]);
    relative_weights.push_back(solver::group_weight(settings, *penalty, k, size, p) /
                               penalty->default_weight(size, p));
    const auto is_in = [&](Index feature) {
      return std::ranges::binary_search(fits[last].features, feature);
    };
    if (relative_weights[k] == 0 || std::ranges::none_of(groups.members[k], is_in)) continue;
    entered.push_back(k);
    heaviest_entered = std::max(heaviest_entered, relative_weights[k]);
  }
  const Index shut_out = std::ranges::count_if(
      relative_weights, [&](double weight) { return weight > kMuchHeavier * heaviest_entered; });
  // A few heavy groups are likely meant to stay out.
  if (entered.empty() || 4 * shut_out < groups.size()) return;
  warnings.push_back(fmt::format(
      "The lambda grid ends before any group enters but {}, whose --group-weights are far below those of {} "
      "others. A weight of 0 leaves a group unpenalised; else lower --lambda-min-ratio.",
      quoted_list(entered, [&](Index k) { return groups.names[k]; }), shut_out));
}

}  // namespace

std::string covariate_names(const solver::TrainingSet& training, std::span<const Index> covariates) {
  std::vector<std::string> names;
  for (const Index c : covariates) names.push_back(training.covariate_name(c));
  // When every level runs away, the likely cause is the reference, which has no column.
  std::vector<std::string> references;
  for (const data::Factor& factor : training.team_data().dataset.schema.factors) {
    const auto is_level = [&](const std::string& name) { return name.starts_with(factor.column + "="); };
    if (factor.levels.size() < 3 || std::ranges::count_if(names, is_level) + 1 != std::ssize(factor.levels))
      continue;
    std::erase_if(names, is_level);
    references.push_back(fmt::format("{}={} (the reference level)", factor.column, factor.levels.front()));
  }
  names.insert(names.begin(), references.begin(), references.end());
  return quoted_list(names, std::identity{});
}

void warn_of_copies(const solver::TrainingSet& training, std::span<const Index> features,
                    std::string_view kind, Sentences& warnings) {
  constexpr Index kMostOriginals = 5;
  const std::vector<solver::Copy> copies = solver::find_copies(training, features);
  if (copies.empty()) return;
  const data::Names& names = training.team_data().dataset.schema.features;
  std::string list;
  Index originals = 0;
  for (auto begin = copies.begin(), end = begin; begin != copies.end(); begin = end) {
    end = std::ranges::upper_bound(copies, begin->original, {}, &solver::Copy::original);
    if (++originals > kMostOriginals) continue;
    list += fmt::format(
        "{}'{}' has {}", list.empty() ? "" : "; ", names[begin->original],
        quoted_list(std::span(begin, end), [&](solver::Copy copy) { return names[copy.feature]; }));
  }
  if (originals > kMostOriginals) list += fmt::format("; and so do {} more", originals - kMostOriginals);
  warnings.push_back(fmt::format(
      "Some {} features have exact copies, up to sign, scale and shift: {}. The data cannot tell which copy "
      "matters, so read each as standing for all.",
      kind, list));
}

// Judged at the fit that the typical fold prefers, since one wild row makes the empty model win.
void warn_of_wild_fold(const Folds& folds, const std::vector<std::vector<double>>& errors, Path& path) {
  constexpr double kMostShare = 0.95;
  double typical = std::numeric_limits<double>::infinity();
  std::vector<double> at_best;
  for (const std::vector<double>& of_fit : errors) {
    if (std::ranges::any_of(of_fit, [](double error) { return std::isnan(error); })) continue;
    std::vector<double> sorted = of_fit;
    std::ranges::sort(sorted);
    if (const double median = sorted[(sorted.size() - 1) / 2]; median < typical) {
      typical = median;
      at_best = of_fit;
    }
  }
  if (at_best.empty()) return;
  const auto worst = std::ranges::max_element(at_best);
  const std::string& name = folds.name(worst - at_best.begin());
  const bool is_named = std::ranges::count(path.fold_runaways, name, &Path::FoldRunaways::fold) > 0;
  if (is_named || *worst == 0 || *worst < kMostShare * std::accumulate(at_best.begin(), at_best.end(), 0.0))
    return;
  path.warnings.push_back(fmt::format(
      "Fold {} has an error of {:.3g} where the others have about {:.3g}, and so decides the choice "
      "alone; look for a wild value in its rows, such as a code for missing.",
      name, *worst, typical));
}

void add_warnings(const solver::Problem& problem, const solver::Settings& settings,
                  std::span<const Index> runaways, Choice& choice) {
  Sentences& warnings = choice.warnings;
  if (problem.explained()) {
    // Every fit is the same, so nothing about the choice is worth saying.
    warnings = {problem.response_sd() == 0
                    ? "The response is constant, so the model is the intercept alone."
                    : "The unpenalised covariates explain the response exactly, so no feature is chosen."};
    return;
  }
  std::ranges::copy(choice.path->warnings, std::back_inserter(warnings));
  if (choice.path->limited_by_rounding) {
    warnings.emplace_back(
        "Rounding limits the gap of some fits, so more rounds would not help. Centre values that have a "
        "large offset, drop nearly equal columns and wild values, or raise --tol or the smallest lambda.");
  }
  warn_of_rounding_noise(problem, warnings);
  warn_of_redundant_covariates(problem, warnings);
  if (choice.index) warn_of_copies(problem.training(), choice.fit().features, "selected", warnings);
  warn_of_counts(problem.training(), choice.rule, warnings);
  warn_of_missing_df(choice, std::ssize(problem.training().rows()), warnings);
  warn_of_separation(problem.training(), runaways, *choice.path, warnings);
  if (model::penalty_traits(settings.penalty).shape == model::Shape::kAlpha)
    warn_of_largest_alpha(problem, choice, warnings);
  warn_of_light_groups(problem, settings, choice, warnings);
}

}  // namespace les::tuning
