#include "les/tuning/null_model.hpp"

#include <algorithm>

#include "les/data/stores/dense.hpp"
#include "les/tuning/criteria.hpp"
#include "les/tuning/folds.hpp"
#include "les/tuning/problems.hpp"

namespace les::tuning {
namespace {

data::Dataset without_features(const data::Dataset& dataset) {
  data::Dataset bare;
  bare.schema.response = dataset.schema.response;
  bare.schema.covariates = dataset.schema.covariates;
  bare.x = data::make_dense_store(data::Matrix(dataset.n_rows(), 0, data::Storage::kFloat64));
  static_cast<data::RowData&>(bare) = dataset;
  return bare;
}

solver::Fit null_fit_of(const solver::Problem& problem) {
  return problem.to_fit({}, problem.null().own.unpenalized, problem.null().loss.value());
}

model::Scores cross_validate_null(Problems& problems, const solver::Settings& settings, const Plan& plan) {
  const data::Dataset& dataset = problems.team_data().dataset;
  const model::FamilyTraits& family = model::family_traits(settings.family);
  const Folds folds(dataset, problems.rows(), family, plan);
  std::vector<model::Scores> of_folds(folds.size());
  for (Index fold = 0; fold < folds.size(); ++fold) {
    const std::vector<Index> kept = folds.kept(fold);
    const solver::Problem& problem = problems.part(settings, kept);
    const solver::Fit fit = null_fit_of(problem);
    of_folds[fold] = predictor_for(problem, dataset)
                         .score_fold(folds.held_out(fold), kept, folds.deviance_weight(fold), {&fit, 1})
                         .front();
  }
  model::Scores means;
  for (const model::Measure& measure : family.measures) {
    std::vector<double> values(of_folds.size());
    std::ranges::transform(of_folds, values.begin(), measure.score);
    means.*measure.score = folds.summarize(measure, values).mean;
  }
  return means;
}

}  // namespace

NullModel fit_null_model(const data::Dataset& dataset, const std::vector<Index>& rows,
                         const model::FamilyTraits& family, const Plan& plan) {
  const data::Dataset bare = without_features(dataset);
  const solver::TeamData alone(parallel::Team::self(), bare);
  Problems problems(alone, rows);
  solver::Settings settings;
  settings.family = family.name;
  NullModel null{null_fit_of(problems.whole(settings))};
  if (std::ranges::any_of(plan.rules, is_cross_validation))
    null.cv = cross_validate_null(problems, settings, plan);
  if (plan.holdout != nullptr) {
    const std::vector<Index> held_out =
        plan.holdout_rows.empty() ? all_rows(*plan.holdout) : plan.holdout_rows;
    null.holdout = predictor_for(problems.problem(), *plan.holdout).score(held_out, {&null.fit, 1}).front();
  }
  return null;
}

}  // namespace les::tuning
