#include "les/study/stability.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "calibration.hpp"
#include "chances.hpp"
#include "half.hpp"
#include "les/parallel/bytes.hpp"
#include "les/parallel/error.hpp"
#include "les/tuning/grid.hpp"
#include "les/tuning/problems.hpp"
#include "les/tuning/tuner.hpp"
#include "les/tuning/warnings.hpp"

namespace les::study {
namespace {

Splitter even_splitter(const data::Dataset& dataset, const model::FamilyTraits& family, std::uint64_t seed) {
  try {
    return {dataset, family, 0.5, seed};
  } catch (const InputError&) {
    throw InputError(
        fmt::format("the data has too few {} to fit each half of it; use `les fit`, or more data",
                    scarce_units(dataset, family)));
  }
}

/// A single fit of all rows at lambda_max, which refuses and warns of whatever `les fit` would. Collective.
std::vector<std::string> check_fittable(const parallel::Team& team, const data::Dataset& dataset,
                                        solver::Settings settings, double shape) {
  settings.shapes = {shape};
  settings.n_lambda = 1;
  settings.max_features = settings.max_groups = solver::kNoLimit;
  tuning::Plan plan;
  plan.rules = {tuning::Rule::kNone};
  farm::InlineRunner runner(team);
  return tuning::Tuner(team, dataset).tune(settings, plan, runner).front().warnings;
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

void add_half(data::Lists& kept, const std::vector<Index>& items) {
  std::ranges::copy(items, std::back_inserter(kept.items));
  kept.close();
}

/// Runs `keep` on both halves of each pair, as tasks, and gives their records in order.
std::vector<HalfRecord> run_pairs(farm::TaskRunner& runner, const std::string& stage,
                                  std::span<const Index> pairs, const Halver& halver,
                                  const std::function<HalfRecord(const std::vector<Index>& rows, Index half,
                                                                 std::function<void()> on_fit)>& keep) {
  const auto run_pair = [&](Index index, farm::Task& task) {
    std::vector<HalfRecord> records;
    const auto on_fit = [&] { task.advance(static_cast<double>(records.size()) / 2); };
    try {
      for (const std::vector<Index>& rows : halver.draw(pairs[index]))
        records.push_back(keep(rows, 2 * pairs[index] + std::ssize(records), on_fit));
    } catch (const InputError& error) {
      throw InputError(fmt::format("on a half of pair {}: {}", pairs[index], error.what()));
    }
    return parallel::pack(records);
  };
  std::vector<HalfRecord> all;
  for (const std::string& packed : runner.run(stage, std::ssize(pairs), run_pair))
    std::ranges::copy(parallel::unpack<std::vector<HalfRecord>>(packed), std::back_inserter(all));
  return all;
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
  bool is_explained = false;
  {
    tuning::Problems problems(team_data, tuning::all_rows(dataset));
    const tuning::Grid grid(problems.whole(settings_), settings_, study.plan.conventions, everyone);
    blank_.shape = settings_.shapes.empty()
                       ? default_shape(model::penalty_traits(settings_.penalty).shape, grid.alpha_scale())
                       : settings_.shapes.front();
    features = candidate_features(problems.training());
    everyone.share(features);
    noise_ = std::make_shared<NoiseResponses>(problems.whole(settings_), grid.alpha_scale(), everyone);
    is_explained = problems.whole(settings_).explained();
  }
  std::vector<std::string> warnings = check_fittable(team, dataset, settings_, blank_.shape);

  settings_.group_weights.resize(dataset.groups.size(), 1);
  for (double& weight : settings_.group_weights) weight = weight == 0 ? 0 : 1;
  const Index groups = std::ranges::count_if(team_data.groups_holding(features),
                                             [&](Index k) { return settings_.group_weights[k] > 0; });
  const auto votes = [&](Index size, Index candidates, double false_allowed, Index& limit) {
    Index budget = budget_for(candidates, control.threshold, false_allowed);
    budget = std::min(static_cast<Index>(everyone.of_root(static_cast<double>(budget)).value()),
                      std::exchange(limit, solver::kNoLimit));
    return Votes{size, candidates, candidates, budget, false_allowed, {}};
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
  if (!is_explained) blank_.data_warnings = std::move(warnings);  // else the halves will say so
}

// A lower budget has other chances, so it is checked in its turn.
void StabilitySelection::check_chances(const solver::TeamData& team_data, solver::Settings settings,
                                       std::span<const double> hurdles, StabilityResult& result,
                                       farm::TaskRunner& runner) const {
  constexpr Index kNoisePairs = 8;  // their halves overlap about 60 times at the default bound
  constexpr Index kMostRounds = 4;
  constexpr Index kFirstStream = 2;  // the hurdles use those before it
  settings.family = solver::Settings().family;
  const std::vector<Index> pairs = Shard().replicates(kNoisePairs);
  for (Index round = 0; round < kMostRounds; ++round) {
    const auto keep = [&](const std::vector<Index>& rows, Index half, std::function<void()> on_fit) {
      const std::vector<double> y = noise_->draw(
          dataset_, data::Random(seed_, data::Purpose::kPermutation, half, kFirstStream + round));
      return Half(team_data, rows, y, settings, std::move(on_fit))
          .keep(result.shape, result.groups.budget, result.features.budget, hurdles);
    };
    data::Lists groups;
    data::Lists features;
    for (const HalfRecord& record :
         run_pairs(runner, fmt::format("noise {}", round + 1), pairs, halver_, keep)) {
      add_half(groups, record.groups);
      add_half(features, record.features);
    }
    const bool groups_fell = allow_for_unequal_chances(result.groups, groups, result.threshold);
    const bool features_fell = allow_for_unequal_chances(result.features, features, result.threshold);
    std::vector<Index> agreed{result.groups.effective_candidates, result.groups.budget,
                              result.features.effective_candidates, result.features.budget};
    runner.ranks().share(agreed);
    std::tie(result.groups.effective_candidates, result.groups.budget, result.features.effective_candidates,
             result.features.budget) = std::tie(agreed[0], agreed[1], agreed[2], agreed[3]);
    if (!runner.ranks().any(groups_fell || features_fell)) return;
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
  check_chances(team_data, settings, hurdles, result, runner);

  const auto keep = [&](const std::vector<Index>& rows, Index /*half*/, std::function<void()> on_fit) {
    return Half(team_data, rows, dataset_.y, settings, std::move(on_fit))
        .keep(result.shape, result.groups.budget, result.features.budget, hurdles);
  };
  for (const HalfRecord& record :
       run_pairs(runner, "pairs", result.shard.replicates(result.total), halver_, keep)) {
    add_half(result.groups.kept, record.groups);
    add_half(result.features.kept, record.features);
    result.explained_halves += record.is_explained ? 1 : 0;
    result.unconverged += record.unconverged;
  }
  // Of the fit to all rows and not of the selection, so that every shard says the same.
  Half whole(team_data, tuning::all_rows(dataset_), dataset_.y, settings, [] {});
  tuning::warn_of_copies(whole.training(), whole.first_features(result.features.budget), "leading",
                         result.data_warnings);
  result.name_walked_penalty(groups);
  return result;
}

}  // namespace les::study
