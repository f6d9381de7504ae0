#include "les/tuning/select.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <unordered_map>

#include "les/parallel/bytes.hpp"
#include "les/parallel/error.hpp"
#include "les/solver/path.hpp"
#include "les/solver/term.hpp"
#include "les/tuning/criteria.hpp"

namespace les::tuning {
namespace {

std::unique_ptr<Folds> folds_for(const Problems& problems, const solver::Settings& settings,
                                 const Plan& plan) {
  if (std::ranges::none_of(plan.rules, is_cross_validation)) return nullptr;
  return std::make_unique<Folds>(problems.team_data().dataset, problems.rows(),
                                 model::family_traits(settings.family), plan);
}

// w_k over the root mean square of the group's standardised coefficients: infinite for a zero group.
std::vector<double> adaptive_weights(Problems& problems, const solver::Settings& settings,
                                     const solver::Fit& first) {
  const data::Dataset& dataset = problems.team_data().dataset;
  const solver::TrainingSet& training = problems.training();
  struct Entry {
    Index feature;
    double value;
  };
  std::vector<Entry> own;
  for (Index j = 0; j < dataset.partition.n_columns(); ++j) {
    const auto found = std::ranges::lower_bound(first.features, dataset.partition.features[j]);
    if (found == first.features.end() || *found != dataset.partition.features[j]) continue;
    own.push_back({*found, first.values[found - first.features.begin()] / training.view().inverse_scale(j)});
  }
  std::unordered_map<Index, double> standardized;
  for (const Entry& entry : problems.team_data().team.all_gather(own))
    standardized[entry.feature] = entry.value;
  const auto penalty = model::make_penalty(settings.penalty, first.shape);
  std::vector<double> weights;
  std::vector<double> values;
  for (Index k = 0; k < dataset.groups.size(); ++k) {
    const Index size = std::ssize(dataset.groups.members[k]);
    values.clear();
    for (const Index feature : dataset.groups.members[k]) {
      if (const auto found = standardized.find(feature); found != standardized.end())
        values.push_back(found->second);
    }
    const double weight = solver::group_weight(settings, *penalty, k, size, training.n_penalized());
    weights.push_back(
        weight == 0 ? 0 : weight * std::sqrt(static_cast<double>(size)) / data::dense::norm(values));
  }
  return weights;
}

Plan inner_plan(const data::Dataset& dataset, const Plan& plan, const Folds& folds, Index fold) {
  constexpr Index kInnerFolds = 5;
  Plan inner = plan;
  inner.holdout_rows.clear();
  inner.folds = std::min({kInnerFolds, folds.size(), std::ssize(dataset.with_weight(folds.kept(fold)))});
  if (folds.size() < 3) inner.fold_ids.clear();
  return inner;
}

// Before any work, since the folds within folds come last.
void check_inner_folds(const Problems& problems, const solver::Settings& settings, const Plan& plan) {
  const data::Dataset& dataset = problems.team_data().dataset;
  if (std::ranges::none_of(plan.rules, is_cross_validation)) return;
  const Index needed = plan.folds == 2 && plan.fold_ids.empty() ? 4 : 3;
  const model::FamilyTraits& family = model::family_traits(settings.family);
  const Index count = count_informative(family, dataset, problems.rows());
  if (family.strata != model::FamilyTraits::Strata::kNone && count < needed) {
    throw InputError(fmt::format(
        "{} cross-validates within each fold, so it needs at least {} {}, and '{}' has {}; use --choose bic",
        settings.penalty, needed, family.needs, dataset.schema.response, count));
  }
  const auto folds = folds_for(problems, settings, plan);
  for (Index fold = 0; fold < folds->size(); ++fold) {
    try {
      const Folds inner(dataset, folds->kept(fold), family, inner_plan(dataset, plan, *folds, fold));
    } catch (const InputError& error) {
      throw InputError(fmt::format("{} cross-validates within each fold, and without fold {}: {}",
                                   settings.penalty, folds->name(fold), error.what()));
    }
  }
}

/// What a fold's own first stage gave.
struct FoldStage {
  std::vector<double> weights;
  Index unconverged = 0;
  solver::Counts counts;

  template <class Archive>
  void fields(Archive& archive) {
    archive(weights, unconverged, counts);
    archive.added_later(counts.collectives);
  }
};

// Each fold tunes its first stage by cross-validation of its own rows, so held-out rows never shape the
// weights.
std::vector<FoldStage> refit_in_folds(const Problems& problems, const solver::Settings& settings,
                                      const Plan& plan, const Folds& folds, farm::TaskRunner& runner,
                                      const std::string& stage) {
  const auto work = [&](Index fold, farm::Task& task) {
    Problems inner(problems.team_data(), folds.kept(fold));
    farm::InlineRunner inline_runner(problems.team_data().team,
                                     [&](double fraction) { task.advance(fraction); });
    const Choice first =
        select_plain(inner, settings, inner_plan(problems.team_data().dataset, plan, folds, fold),
                     inline_runner, "")
            .front();
    return parallel::pack(FoldStage{adaptive_weights(inner, settings, first.fit()), first.path->unconverged,
                                    first.path->counts});
  };
  std::vector<FoldStage> stages;
  for (const std::string& bytes : runner.run(stage, folds.size(), work))
    stages.push_back(parallel::unpack<FoldStage>(bytes));
  return stages;
}

Choice second_stage(Problems& problems, const solver::Settings& settings,
                    const solver::Settings& first_settings, const Plan& plan, const Choice& first,
                    farm::TaskRunner& runner) {
  const std::string name(rule_name(plan.rules.front()));
  const data::Groups& groups = problems.team_data().dataset.groups;
  const Index n = std::ssize(problems.training().rows());
  solver::Settings second = settings;
  second.group_weights = adaptive_weights(problems, settings, first.fit());
  runner.ranks().share(second.group_weights);
  if (second.lambda_min_ratio == 0) {
    Index remaining = 0;
    for (Index k = 0; k < groups.size(); ++k)
      remaining += std::isinf(second.group_weights[k]) || second.group_weights[k] == 0
                       ? 0
                       : std::ssize(groups.members[k]);
    second.lambda_min_ratio = solver::default_lambda_ratio(n, remaining);
  }
  const auto folds = folds_for(problems, settings, plan);
  SearchJob job{second, plan, folds.get()};
  std::vector<FoldStage> earlier;
  if (folds) earlier = refit_in_folds(problems, first_settings, plan, *folds, runner, "fold-weights-" + name);
  for (FoldStage& fold : earlier) job.fold_weights.push_back(std::move(fold.weights));
  earlier.push_back({{}, first.path->unconverged, first.path->counts});

  Path path = search_paths(problems, job, runner, "adaptive-" + name);
  path.group_weights = second.group_weights;
  for (const FoldStage& stage : earlier) {
    path.unconverged += stage.unconverged;
    path.counts += stage.counts;
  }
  Choice choice = choose(std::make_shared<Path>(std::move(path)), plan.rules.front(), n);
  for (const std::string& warning : first.warnings) choice.warnings.push_back("First stage: " + warning);
  return choice;
}

}  // namespace

std::vector<Choice> select_plain(Problems& problems, const solver::Settings& settings, const Plan& plan,
                                 farm::TaskRunner& runner, const std::string& stage) {
  std::map<Rule, std::shared_ptr<const Path>> paths;  // by the rule that guides each
  std::vector<Choice> choices;
  for (const Rule rule : plan.rules) {
    const bool is_alone = plan.search == Search::kGuided;
    const Rule guide = !is_alone ? Rule::kNone : is_cross_validation(rule) ? Rule::kCv : rule;
    if (!paths.contains(guide)) {
      Plan own = plan;
      if (is_alone) own.rules = {guide};
      const auto folds = folds_for(problems, settings, own);
      const std::string name = paths.empty() ? stage : fmt::format("{}-{}", stage, rule_name(guide));
      paths[guide] =
          std::make_shared<Path>(search_paths(problems, {settings, own, folds.get()}, runner, name));
    }
    choices.push_back(choose(paths[guide], rule, std::ssize(problems.training().rows())));
  }
  return choices;
}

std::vector<Choice> select_adaptive(Problems& problems, const solver::Settings& settings, const Plan& plan,
                                    farm::TaskRunner& runner) {
  check_inner_folds(problems, settings, plan);
  // The user's lambdas are on the second stage's scale, and the first stage must be tuned somehow.
  solver::Settings first_settings = settings;
  first_settings.lambdas.clear();
  Plan first_plan = plan;
  std::ranges::replace(first_plan.rules, Rule::kNone, Rule::kCv);
  const std::vector<Choice> first = select_plain(problems, first_settings, first_plan, runner, "first-stage");
  std::vector<Choice> choices;
  for (std::size_t k = 0; k < plan.rules.size(); ++k) {
    Plan one_rule = plan;
    one_rule.rules = {plan.rules[k]};
    choices.push_back(second_stage(problems, settings, first_settings, one_rule, first[k], runner));
  }
  return choices;
}

}  // namespace les::tuning
