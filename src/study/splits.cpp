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

Splitter::Splitter(const data::Dataset& dataset, const model::FamilyTraits& family, double test_fraction,
                   std::uint64_t seed, std::string_view option)
    : strata_(2), n_rows_(dataset.n_rows()), seed_(seed) {
  using Strata = model::FamilyTraits::Strata;
  constexpr Index kFewestTrainingRows = 2;
  const auto bound = solver::bind_family(family, dataset, tuning::all_rows(dataset));
  double usable = 0;
  for (Index i = 0; i < n_rows_; ++i) {
    if (dataset.weight(i) == 0) continue;
    strata_[bound->stratum(i)].rows.push_back(i);
    ++usable;
  }
  if (family.strata == Strata::kNone) strata_.pop_back();
  constexpr double kFractionSlack = 1e-9;  // a fraction such as 0.1 is no double
  // Rounded up, as the paper's 167 of 499.
  const double n_test = std::ceil(usable * test_fraction - kFractionSlack);
  Index given = 0;
  double seen = 0;
  for (Stratum& stratum : strata_) {
    seen += static_cast<double>(stratum.rows.size());
    const Index due = std::llround(n_test * seen / usable) - given;
    given += due;
    const bool is_needed = family.strata != Strata::kSecondNeeded || &stratum == &strata_.back();
    stratum.n_test = is_needed ? std::max<Index>(1, due) : due;
    if (is_needed && std::ssize(stratum.rows) - stratum.n_test < kFewestTrainingRows) {
      throw InputError(
          fmt::format("--{} {:g} leaves fewer than {} {} for training, of {}; lower it, or use more data",
                      option, test_fraction, kFewestTrainingRows, family.needs, stratum.rows.size()));
    }
  }
}

Split Splitter::draw(Index replicate) const {
  data::Random random(seed_, data::Purpose::kSplit, replicate);
  std::vector<bool> held_out(n_rows_);
  for (const Stratum& stratum : strata_) {
    std::vector<Index> rows = stratum.rows;
    random.shuffle(rows);
    for (Index i = 0; i < stratum.n_test; ++i) held_out[rows[i]] = true;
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
