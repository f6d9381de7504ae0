#include "les/study/simulation.hpp"

#include <algorithm>

#include "les/parallel/bytes.hpp"
#include "replicate.hpp"

namespace les::study {
namespace {

Replicate simulate_replicate(const parallel::Team& team, const Scenario& scenario, const Study& study,
                             Index replicate, farm::Task& task) {
  tuning::Plan plan = plan_for(study, replicate);
  const data::Dataset training = draw_sample(team, scenario, study.plan.seed, replicate, Draw::kTraining);
  data::Dataset tuning_set;
  if (needs_tuning_set(study)) {
    tuning_set = draw_sample(team, scenario, study.plan.seed, replicate, Draw::kTuning);
    plan.holdout = &tuning_set;
  }
  const auto score = [&](const solver::Fit& fit) {
    const Recovery recovery = measure_recovery(scenario, fit);
    return std::vector{recovery.sensitivity, recovery.specificity, recovery.model_error};
  };
  tuning::Tuner tuner(team, training);
  return compare_methods(tuner, training.groups, study, plan, score, task);
}

}  // namespace

Recovery measure_recovery(const Scenario& scenario, const solver::Fit& fit) {
  std::vector<double> error = scenario.coefficients;
  const auto unimportant = static_cast<double>(std::ranges::count(error, 0.0));
  const double important = static_cast<double>(error.size()) - unimportant;
  double found = 0;
  double spurious = 0;
  for (std::size_t i = 0; i < fit.features.size(); ++i) {
    ++(error[fit.features[i]] != 0 ? found : spurious);
    error[fit.features[i]] -= fit.values[i];
  }
  return {found / important, unimportant > 0 ? 1 - spurious / unimportant : solver::kNotComputed,
          scenario.covariance.quadratic_form(error)};
}

bool needs_tuning_set(const Study& study) {
  return std::ranges::count(study.plan.rules, tuning::Rule::kHoldout) > 0;
}

StudyResult run_simulation(const parallel::Team& team, std::span<const Scenario> scenarios,
                           const Study& study, farm::TaskRunner& runner) {
  const std::vector<Index> replicates = study.shard.replicates(study.replicates);
  const Index n_designs = std::ssize(scenarios);
  const auto run_one = [&](Index index, farm::Task& task) {
    return parallel::pack(
        simulate_replicate(team, scenarios[index % n_designs], study, replicates[index / n_designs], task));
  };
  Collector collector(study, {"sensitivity", "specificity", "model_error"});
  for (const Scenario& scenario : scenarios) collector.add_example(scenario.name, scenario.groups());
  return collector.collect(runner.run("replicates", std::ssize(replicates) * n_designs, run_one));
}

}  // namespace les::study
