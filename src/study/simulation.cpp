#include "les/study/simulation.hpp"

#include <algorithm>

#include "les/parallel/bytes.hpp"
#include "replicate.hpp"

namespace les::study {
namespace {

Replicate simulate_replicate(const parallel::Team& team, const Design& design, const Study& study,
                             Index replicate, farm::Task& task) {
  tuning::Plan plan = plan_for(study, replicate);
  const data::Dataset training = draw_sample(team, design, study.plan.seed, replicate, Sample::kTraining);
  data::Dataset tuning_set;
  if (needs_tuning_set(study)) {
    tuning_set = draw_sample(team, design, study.plan.seed, replicate, Sample::kTuning);
    plan.holdout = &tuning_set;
  }
  const auto score = [&](const solver::Fit& fit) {
    const Recovery recovery = measure_recovery(design, fit);
    return std::vector{recovery.sensitivity, recovery.specificity, recovery.model_error};
  };
  tuning::Tuner tuner(team, training);
  return compare_methods(tuner, training.groups, study, plan, score, task);
}

}  // namespace

Recovery measure_recovery(const Design& design, const solver::Fit& fit) {
  std::vector<double> error = design.coefficients;
  const auto unimportant = static_cast<double>(std::ranges::count(error, 0.0));
  const double important = static_cast<double>(error.size()) - unimportant;
  double found = 0;
  double spurious = 0;
  for (std::size_t i = 0; i < fit.features.size(); ++i) {
    ++(error[fit.features[i]] != 0 ? found : spurious);
    error[fit.features[i]] -= fit.values[i];
  }
  return {found / important, unimportant > 0 ? 1 - spurious / unimportant : solver::kNotComputed,
          design.covariance.quadratic_form(error)};
}

bool needs_tuning_set(const Study& study) {
  return std::ranges::count(study.plan.rules, tuning::Rule::kHoldout) > 0;
}

StudyResult run_simulation(const parallel::Team& team, std::span<const Design> designs, const Study& study,
                           farm::TaskRunner& runner) {
  const std::vector<Index> replicates = study.shard.replicates(study.replicates);
  const Index n_designs = std::ssize(designs);
  const auto run_one = [&](Index index, farm::Task& task) {
    return parallel::pack(
        simulate_replicate(team, designs[index % n_designs], study, replicates[index / n_designs], task));
  };
  Collector collector(study, {"sensitivity", "specificity", "model_error"});
  for (const Design& design : designs) collector.add_example(design.name, design.groups());
  return collector.collect(runner.run("replicates", std::ssize(replicates) * n_designs, run_one));
}

}  // namespace les::study
