#include "les/study/stability.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "calibration.hpp"
#include "half.hpp"
#include "les/parallel/bytes.hpp"
#include "les/parallel/error.hpp"
#include "les/tuning/grid.hpp"
#include "les/tuning/problems.hpp"
#include "les/tuning/tuner.hpp"

namespace les::study {
namespace {

/// A task's record is two of these. Checkpoints hold it, so its layout is part of their format.
struct HalfRecord {
  std::vector<Index> groups;
  std::vector<Index> features;
  bool is_explained = false;
  Index unconverged = 0;

  template <class Archive>
  void fields(Archive& archive) {
    archive(groups, features, is_explained, unconverged);
  }
};

Splitter even_splitter(const data::Dataset& dataset, const model::FamilyTraits& family, std::uint64_t seed) {
  try {
    return {dataset, family, 0.5, seed};
  } catch (const InputError&) {
    throw InputError(fmt::format(
        "the data has too few {} to fit each half of it; use `les fit`, or more data", family.needs));
  }
}

/// A single fit of all rows at lambda_max, which refuses whatever `les fit` would. Collective.
void check_fittable(const parallel::Team& team, const data::Dataset& dataset, solver::Settings settings,
                    double shape) {
  settings.shapes = {shape};
  settings.n_lambda = 1;
  settings.max_features = settings.max_groups = solver::kNoLimit;
  tuning::Plan plan;
  plan.rules = {tuning::Rule::kNone};
  farm::InlineRunner runner(team);
  tuning::Tuner(team, dataset).tune(settings, plan, runner);
}

double default_shape(model::Shape kind, double alpha_scale) {
  constexpr double kAlpha = 4;
  constexpr double kMix = 0.5;
  return kind == model::Shape::kAlpha ? kAlpha / alpha_scale : kind == model::Shape::kMix ? kMix : 0;
}

/// The features that can enter a path, in no order. Counting others would flatter the bound. Collective.
std::vector<Index> candidate_features(const solver::TrainingSet& training) {
  const data::Partition& partition = training.team_data().dataset.partition;
  std::vector<Index> own;
  for (Index j = 0; j < partition.n_columns(); ++j) {
    const Index feature = partition.features[j];
    if (training.view().inverse_scale(j) > 0 && !std::ranges::binary_search(training.free(), feature))
      own.push_back(feature);
  }
  return training.team_data().team.all_gather(own);
}

void add_half(Votes& votes, const std::vector<Index>& kept) {
  std::ranges::copy(kept, std::back_inserter(votes.kept.items));
  votes.kept.close();
}

}  // namespace

Halver::Halver(const data::Dataset& dataset, const model::FamilyTraits& family, std::uint64_t seed)
    : dataset_(dataset), splitter_(even_splitter(dataset, family, seed)) {}

std::array<std::vector<Index>, 2> Halver::draw(Index pair) const {
  Split split = splitter_.draw(pair);
  return {std::move(split.test), dataset_.with_weight(split.train)};
}

StabilitySelection::StabilitySelection(const parallel::Team& everyone, const parallel::Team& team,
                                       const data::Dataset& dataset, const Study& study,
                                       const ErrorControl& control)
    : team_(team),
      dataset_(dataset),
      settings_(study.penalties.front()),
      seed_(study.plan.seed),
      halver_(dataset, model::family_traits(settings_.family), seed_) {
  const solver::TeamData team_data(team, dataset);
  std::vector<Index> features;
  {
    tuning::Problems problems(team_data, tuning::all_rows(dataset));
    const tuning::Grid grid(problems.whole(settings_), settings_, study.plan.conventions, everyone);
    blank_.shape = settings_.shapes.empty()
                       ? default_shape(model::penalty_traits(settings_.penalty).shape, grid.alpha_scale())
                       : settings_.shapes.front();
    features = candidate_features(problems.training());
    everyone.share(features);
  }
  check_fittable(team, dataset, settings_, blank_.shape);

  settings_.group_weights.resize(dataset.groups.size(), 1);
  for (double& weight : settings_.group_weights) weight = weight == 0 ? 0 : 1;
  const Index groups = std::ranges::count_if(team_data.groups_holding(features),
                                             [&](Index k) { return settings_.group_weights[k] > 0; });
  const auto votes = [&](Index size, Index candidates, double false_allowed, Index& limit) {
    Index budget = budget_for(candidates, control.threshold, false_allowed);
    budget = std::min(static_cast<Index>(everyone.of_root(static_cast<double>(budget)).value()),
                      std::exchange(limit, solver::kNoLimit));
    return Votes{size, candidates, budget, false_allowed, {}};
  };
  blank_.groups = votes(dataset.groups.size(), groups, control.false_groups, settings_.max_groups);
  blank_.features =
      votes(dataset.n_features(), std::ssize(features), control.false_features, settings_.max_features);
  blank_.total = study.replicates;
  blank_.shard = study.shard;
  blank_.penalty = settings_.penalty;
  blank_.threshold = control.threshold;
  if (blank_.groups.budget == 0 && blank_.features.budget == 0) {
    const std::vector<std::string> advice = blank_.advice();
    throw InputError(fmt::format("{}. Likewise {}", advice.at(0), advice.at(1)));
  }
}

StabilityResult StabilitySelection::run(farm::TaskRunner& runner) const {
  StabilityResult result = blank_;
  const solver::TeamData team_data(team_, dataset_);
  const data::Groups& groups = dataset_.groups;
  const bool are_single = !groups.overlapping() && groups.size() == groups.n_features;
  solver::Settings settings = settings_;
  std::vector<double> hurdles;
  if (!are_single && result.groups.budget > 0) {
    hurdles = null_hurdles(team_data, halver_, settings, result.shape, result.groups, seed_, runner);
    settings.group_weights = weights_for(hurdles, groups, settings, result.shape);
    runner.ranks().share(settings.group_weights);
  }
  result.group_weights = settings.group_weights;

  const auto fit_half = [&](Half& half) {
    HalfRecord record;
    record.features = half.first_features(result.features.budget);
    if (groups.overlapping()) {
      record.groups = half.first_overlapping_groups(result.shape, result.groups.budget, hurdles);
    } else if (are_single && result.groups.budget == result.features.budget) {
      record.groups = team_data.groups_holding(record.features);
    } else {
      record.groups = half.first_groups(result.shape, result.groups.budget);
    }
    record.is_explained = half.is_explained();
    record.unconverged = half.unconverged();
    return record;
  };
  const std::vector<Index> pairs = result.shard.replicates(result.total);
  const auto run_pair = [&](Index index, farm::Task& task) {
    std::vector<HalfRecord> records;
    try {
      for (const std::vector<Index>& rows : halver_.draw(pairs[index])) {
        Half half(team_data, rows, settings, [&] { task.advance(static_cast<double>(records.size()) / 2); });
        records.push_back(fit_half(half));
      }
    } catch (const InputError& error) {
      throw InputError(fmt::format("on a half of pair {}: {}", pairs[index], error.what()));
    }
    return parallel::pack(records);
  };
  for (const std::string& packed : runner.run("pairs", std::ssize(pairs), run_pair)) {
    for (const HalfRecord& record : parallel::unpack<std::vector<HalfRecord>>(packed)) {
      add_half(result.groups, record.groups);
      add_half(result.features, record.features);
      result.explained_halves += record.is_explained ? 1 : 0;
      result.unconverged += record.unconverged;
    }
  }
  return result;
}

}  // namespace les::study
