#include "les/tuning/problems.hpp"

namespace les::tuning {

const solver::Problem& Problems::prepare(Prepared& prepared, const solver::Settings& settings,
                                         const std::vector<Index>& rows,
                                         const solver::TrainingSet* parent) const {
  const bool orthonormal = model::penalty_traits(settings.penalty).orthonormal;
  std::vector<Index> free = solver::free_features(team_data_.dataset.groups, settings.group_weights);
  if (!prepared.training || prepared.training->family().name != settings.family || prepared.rows != rows ||
      prepared.training->free() != free) {
    prepared = {};
    prepared.training = std::make_unique<solver::TrainingSet>(
        team_data_, rows, model::family_traits(settings.family), std::move(free), parent);
    prepared.rows = rows;
  }
  if (!prepared.problem || prepared.orthonormal != orthonormal) {
    prepared.problem = std::make_unique<solver::Problem>(*prepared.training, team_data_.dataset.y,
                                                         solver::Problem::Form{.orthonormal = orthonormal});
    prepared.orthonormal = orthonormal;
  }
  return *prepared.problem;
}

const solver::Problem& Problems::whole(const solver::Settings& settings) {
  return prepare(whole_, settings, rows_, nullptr);
}

const solver::Problem& Problems::part(const solver::Settings& settings, const std::vector<Index>& rows) {
  return prepare(part_, settings, rows, &whole(settings).training());
}

Imputation imputation_from(const solver::TrainingSet& training) {
  Imputation imputation{std::vector<double>(training.view().columns()), {}};
  for (std::size_t c = 0; c < training.team_data().dataset.covariates.size(); ++c)
    imputation.covariates.push_back(training.unpenalized().means[c]);
  for (Index j = 0; j < training.view().columns(); ++j) imputation.columns[j] = training.view().mean(j);
  return imputation;
}

Predictor predictor_for(const solver::Problem& problem, const data::Dataset& dataset) {
  std::optional<solver::Fit> runaway;
  if (!problem.runaways().empty() && !problem.has_no_fit()) {
    runaway = problem.to_fit(
        {}, solver::runaway_travel(problem.family(), problem.unpenalized(), problem.null().own.unpenalized),
        0);
  }
  const solver::TrainingSet& training = problem.training();
  return {problem.team(), dataset, training.family(), imputation_from(training), std::move(runaway)};
}

}  // namespace les::tuning
