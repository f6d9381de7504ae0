#include "les/study/splits.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "les/data/random.hpp"
#include "les/parallel/bytes.hpp"
#include "les/parallel/error.hpp"
#include "replicate.hpp"

namespace les::study {

Splitter::Splitter(const data::Dataset& dataset, model::Family family, double test_fraction,
                   std::uint64_t seed)
    : strata_(family == model::Family::kBinomial ? 2 : 1), n_rows_(std::ssize(dataset.y)), seed_(seed) {
  constexpr Index kFewestTrainingRows = 2;
  const bool stratified = strata_.size() > 1;
  double usable = 0;
  for (Index i = 0; i < n_rows_; ++i) {
    if (!dataset.weights.empty() && dataset.weights[i] == 0) continue;
    strata_[stratified && dataset.y[i] != 0 ? 1 : 0].rows.push_back(i);
    ++usable;
  }
  // Rounded up, as the paper's 167 of 499.
  const double n_test = std::ceil(usable * test_fraction - 1e-9);
  Index given = 0;
  double seen = 0;
  for (Stratum& stratum : strata_) {
    seen += static_cast<double>(stratum.rows.size());
    const Index due = std::llround(n_test * seen / usable) - given;
    given += due;
    stratum.n_test = std::max<Index>(1, due);
    if (std::ssize(stratum.rows) - stratum.n_test < kFewestTrainingRows) {
      throw InputError(fmt::format(
          "--test-fraction {:g} leaves fewer than {} of {} {} rows for training; lower it, or use more data",
          test_fraction, kFewestTrainingRows, stratified ? "one class's" : "the", stratum.rows.size()));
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

StudyResult run_splits(const parallel::Team& team, const data::Dataset& dataset, const Splitter& splitter,
                       const Study& study, farm::TaskRunner& runner) {
  const model::Family family = study.penalties.front().family;
  const std::vector<Index> replicates = study.shard.replicates(study.replicates);
  tuning::Tuner tuner(team, dataset);

  const auto run_split = [&](Index index, farm::Task& task) {
    const Split split = splitter.draw(replicates[index]);
    tuner.train_on(split.train);
    const auto score = [&](const solver::Fit& fit) {
      const tuning::Scores scores =
          tuning::score_fits(team, dataset, split.test, tuner.imputation(), family, {&fit, 1}).front();
      return std::vector{scores.squared_error, scores.deviance, scores.misclassification, scores.auc};
    };
    try {
      return parallel::pack(
          compare_methods(tuner, dataset.groups, study, plan_for(study, replicates[index]), score, task));
    } catch (const InputError& error) {
      throw InputError(fmt::format("on the training rows of split {}: {}", replicates[index], error.what()));
    }
  };

  std::vector<std::string> score_names{"mse", "deviance", "misclassification", "auc"};
  if (family == model::Family::kGaussian) score_names.resize(1);
  Collector collector(study, score_names);
  collector.add_example("", dataset.groups);
  return collector.collect(runner.run("splits", std::ssize(replicates), run_split));
}

}  // namespace les::study
