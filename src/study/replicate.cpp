#include "replicate.hpp"

#include <fmt/format.h>

#include <set>

#include "les/data/random.hpp"
#include "les/parallel/bytes.hpp"
#include "les/parallel/error.hpp"

namespace les::study {

tuning::Plan plan_for(const Study& study, Index replicate) {
  tuning::Plan plan = study.plan;
  plan.seed = data::Random(study.plan.seed, data::Purpose::kReplicateSeed, replicate).bits();
  return plan;
}

Replicate compare_methods(tuning::Tuner& tuner, const data::Groups& groups, const Study& study,
                          const tuning::Plan& plan, const Score& score, farm::Task& task) {
  Replicate replicate;
  double penalties_done = 0;
  farm::InlineRunner runner(tuner.team(), [&](double fraction) {
    task.advance((penalties_done + fraction) / static_cast<double>(study.penalties.size()));
  });
  for (const solver::Settings& settings : study.penalties) {
    std::set<const tuning::Path*> counted;
    for (const tuning::Choice& choice : tuner.tune(settings, plan, runner)) {
      if (!choice.index) {
        throw InputError(fmt::format(
            "--choose none leaves several {} fits to choose from; give one --lambda and one shape, or a rule",
            settings.penalty));
      }
      const solver::Fit& fit = choice.fit();
      replicate.outcomes.push_back({fit.lambda, fit.shape, fit.features,
                                    selected_groups(groups, {&fit, 1}).front(), score(fit), choice.warnings});
      if (counted.insert(choice.path.get()).second) replicate.unconverged += choice.path->unconverged;
    }
    ++penalties_done;
  }
  return replicate;
}

Collector::Collector(const Study& study, std::vector<std::string> score_names)
    : study_(study), score_names_(std::move(score_names)) {
  result_.total = study.replicates;
  result_.shard = study.shard;
  result_.replicates = study.shard.replicates(study.replicates);
}

void Collector::add_example(const std::string& name, const data::Groups& groups) {
  MethodResult method{name, {}, {}, {}, {groups.n_features, {}}, {groups.size(), {}}};
  for (const char* measure : {"lambda", "shape", "n_features", "n_groups"}) method.measures[measure];
  for (const std::string& measure : score_names_) method.measures[measure];
  for (const solver::Settings& settings : study_.penalties) {
    for (const tuning::Rule rule : study_.plan.rules) {
      method.penalty = settings.penalty;
      method.tune = tuning::rule_name(rule);
      result_.methods.push_back(method);
    }
  }
}

void Collector::add(MethodResult& method, const Outcome& outcome, Index replicate) {
  method.measures["lambda"].push_back(outcome.lambda);
  method.measures["shape"].push_back(outcome.shape);
  method.measures["n_features"].push_back(static_cast<double>(outcome.features.size()));
  method.measures["n_groups"].push_back(static_cast<double>(outcome.groups.size()));
  for (std::size_t i = 0; i < score_names_.size(); ++i) {
    method.measures[score_names_[i]].push_back(outcome.scores.at(i));
  }
  for (const Index feature : outcome.features) ++method.features.counts[feature];
  for (const Index group : outcome.groups) ++method.groups.counts[group];
  for (const std::string& sentence : outcome.warnings) {
    const std::string example = method.example.empty() ? "" : " in example " + method.example;
    result_.add_warning(
        {fmt::format("{} by {}{}: {}", method.penalty, method.tune, example, sentence), replicate, 1});
  }
}

StudyResult Collector::collect(const std::vector<std::string>& records) {
  const std::size_t n_methods = result_.methods.size();
  std::size_t position = 0;
  for (const std::string& record : records) {
    const auto replicate = parallel::unpack<Replicate>(record);
    for (const Outcome& outcome : replicate.outcomes) {
      add(result_.methods[position % n_methods], outcome, result_.replicates.at(position / n_methods));
      ++position;
    }
    result_.unconverged += replicate.unconverged;
  }
  return std::move(result_);
}

}  // namespace les::study
