#include "les/study/splits.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "les/data/random.hpp"
#include "les/parallel/bytes.hpp"
#include "les/parallel/error.hpp"
#include "les/solver/training_set.hpp"
#include "replicate.hpp"

namespace les::study {

std::string scarce_units(const data::Dataset& dataset, const model::FamilyTraits& family) {
  if (dataset.subjects.empty()) return std::string(family.needs);
  return family.strata == model::FamilyTraits::Strata::kNone ? "subjects"
                                                             : fmt::format("subjects with {}", family.needs);
}

Splitter::Splitter(const data::Dataset& dataset, const model::FamilyTraits& family, double test_fraction,
                   std::uint64_t seed, std::string_view option)
    : usable_rows_(dataset.with_weight(tuning::all_rows(dataset))),
      subjects_(dataset, usable_rows_),
      n_rows_(dataset.n_rows()),
      seed_(seed) {
  using Strata = model::FamilyTraits::Strata;
  constexpr Index kFewestToTrainOn = 2;
  constexpr int kMixed = 2;
  const auto bound = solver::bind_family(family, dataset, usable_rows_);
  for (Index subject = 0; subject < subjects_.size(); ++subject) {
    const int first = bound->stratum(subjects_[subject].front());
    const bool is_pure =
        std::ranges::all_of(subjects_[subject], [&](Index i) { return bound->stratum(i) == first; });
    strata_.at(is_pure ? first : kMixed).subjects.push_back(subject);
  }
  // Enough mixed subjects give both sides all that they need.
  const std::array<bool, 3> is_needed =
      std::ssize(strata_[kMixed].subjects) > kFewestToTrainOn
          ? std::array{false, false, true}
          : std::array{family.strata != Strata::kSecondNeeded, family.strata != Strata::kNone, false};
  constexpr double kFractionSlack = 1e-9;  // a fraction such as 0.1 is no double
  const auto usable = static_cast<double>(subjects_.size());
  // Rounded up, as the paper's 167 of 499.
  const double n_test = std::ceil(usable * test_fraction - kFractionSlack);
  Index given = 0;
  double seen = 0;
  for (std::size_t s = 0; s < strata_.size(); ++s) {
    Stratum& stratum = strata_.at(s);
    seen += static_cast<double>(stratum.subjects.size());
    const Index due = std::llround(n_test * seen / usable) - given;
    given += due;
    stratum.n_test = is_needed.at(s) ? std::max<Index>(1, due) : due;
    if (is_needed.at(s) && std::ssize(stratum.subjects) - stratum.n_test < kFewestToTrainOn) {
      throw InputError(fmt::format(
          "--{} {:g} leaves fewer than {} {} for training, of {}; lower it, or use more data", option,
          test_fraction, kFewestToTrainOn, scarce_units(dataset, family), stratum.subjects.size()));
    }
  }
}

Split Splitter::draw(Index replicate) const {
  data::Random random(seed_, data::Purpose::kSplit, replicate);
  std::vector<bool> held_out(n_rows_);
  for (const Stratum& stratum : strata_) {
    std::vector<Index> order = stratum.subjects;
    random.shuffle(order);
    for (const Index subject : std::span(order).first(stratum.n_test)) {
      for (const Index i : subjects_[subject]) held_out[usable_rows_[i]] = true;
    }
  }
  Split split;
  for (Index i = 0; i < n_rows_; ++i) (held_out[i] ? split.test : split.train).push_back(i);
  return split;
}

std::vector<model::Measure> test_measures(const model::FamilyTraits& family) {
  std::vector<model::Measure> measures;
  // Without an intercept no mean is predicted, and the deviance of least squares is the same number.
  if (family.has_intercept) measures.push_back({"mse", "mse", "test MSE", &model::Scores::squared_error});
  if (!family.is_least_squares)
    measures.insert(measures.end(), family.measures.begin(), family.measures.end());
  return measures;
}

StudyResult run_splits(const parallel::Team& team, const data::Dataset& dataset, const Splitter& splitter,
                       const Study& study, farm::TaskRunner& runner) {
  const model::FamilyTraits& family = model::family_traits(study.penalties.front().family);
  const std::vector<model::Measure> measures = test_measures(family);
  const std::vector<Index> replicates = study.shard.replicates(study.replicates);
  tuning::Tuner tuner(team, dataset);

  const auto run_split = [&](Index index, farm::Task& task) {
    const Split split = splitter.draw(replicates[index]);
    tuner.train_on(split.train);
    const auto score = [&](const solver::Fit& fit) {
      const model::Scores scores = tuner.score(split.test, fit);
      std::vector<double> values(measures.size());
      std::ranges::transform(measures, values.begin(),
                             [&](const model::Measure& one) { return scores.*one.score; });
      return values;
    };
    try {
      return parallel::pack(
          compare_methods(tuner, dataset.groups, study, plan_for(study, replicates[index]), score, task));
    } catch (const InputError& error) {
      throw InputError(fmt::format("on the training rows of split {}: {}", replicates[index], error.what()));
    }
  };

  std::vector<std::string> score_names(measures.size());
  std::ranges::transform(measures, score_names.begin(), &model::Measure::column);
  Collector collector(study, score_names);
  collector.add_example("", dataset.groups);
  return collector.collect(runner.run("splits", std::ssize(replicates), run_split));
}

}  // namespace les::study
