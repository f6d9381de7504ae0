#include "model_parts.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>

#include "result_parts.hpp"

namespace les::results {
namespace {

struct ScoredRows {
  const char* prefix;
  model::Scores tuning::NullModel::*scores;

  [[nodiscard]] std::string object(const model::Measure& measure) const {
    return fmt::format("/null/{}_{}", prefix, measure.column);
  }
};
constexpr std::array kScoredRows{ScoredRows{"cv", &tuning::NullModel::cv},
                                 ScoredRows{"holdout", &tuning::NullModel::holdout}};

std::vector<double> with_zeros(const solver::Fit& fit, const std::vector<double>& values, Index n_features) {
  std::vector<double> all(n_features);
  for (std::size_t i = 0; i < values.size(); ++i) all[fit.features[i]] = values[i];
  return all;
}

}  // namespace

void write_chosen_model(hdf5::File& file, const FitFile& result) {
  if (!result.chosen) return;
  const solver::Fit& fit = result.path->fits[*result.chosen];
  const Index p = result.groups.n_features;
  file.write_scalar("/model/index", *result.chosen);
  if (const auto simpler = result.choice_of(tuning::Rule::kCvOneSe))
    file.write_scalar("/model/index_1se", *simpler->index);
  file.write_scalar("/model/intercept", fit.intercept);
  file.write("/model/coef", with_zeros(fit, fit.values, p));
  file.write("/model/standardized_coef", with_zeros(fit, result.effects(fit), p));
  if (!fit.covariates.empty()) file.write("/model/covariate_coef", fit.covariates);
}

std::optional<Index> read_chosen_index(const hdf5::File& file, const FitFile& result) {
  if (!file.has("/model")) return std::nullopt;
  const auto index = file.read_scalar<Index>("/model/index");
  require(index >= 0 && index < std::ssize(result.path->fits), file, "/model/index");
  return index;
}

void write_null_model(hdf5::File& file, const FitFile& result) {
  if (!result.null_model) return;
  const tuning::NullModel& null = *result.null_model;
  file.write_scalar("/null/intercept", null.fit.intercept);
  file.write("/null/covariate_coef", null.fit.covariates);
  for (const ScoredRows& rows : kScoredRows) {
    for (const model::Measure& measure : result.family().measures) {
      const double value = (null.*rows.scores).*measure.score;
      if (!std::isnan(value)) file.write_scalar(rows.object(measure), value);
    }
  }
}

std::optional<tuning::NullModel> read_null_model(const hdf5::File& file, const FitFile& result) {
  if (!file.has("/null")) return std::nullopt;
  tuning::NullModel null;
  null.fit.intercept = file.read_scalar<double>("/null/intercept");
  null.fit.covariates = read_sized<double>(file, "/null/covariate_coef", result.schema.covariates.size());
  for (const ScoredRows& rows : kScoredRows) {
    for (const model::Measure& measure : result.family().measures) {
      if (file.has(rows.object(measure)))
        (null.*rows.scores).*measure.score = file.read_scalar<double>(rows.object(measure));
    }
  }
  return null;
}

}  // namespace les::results
