#include "les/tuning/training.hpp"

namespace les::tuning {

const solver::Problem& Training::prepare(Prepared& prepared, const solver::Settings& settings,
                                         const std::vector<Index>& rows, const solver::Sample* parent) const {
  const bool orthonormal = model::penalty_traits(settings.penalty).orthonormal;
  std::vector<Index> free = solver::free_features(source_.dataset.groups, settings.group_weights);
  if (!prepared.sample || prepared.sample->family() != settings.family || prepared.rows != rows ||
      prepared.sample->free() != free) {
    prepared = {};
    prepared.sample =
        std::make_unique<solver::Sample>(source_, rows, settings.family, std::move(free), parent);
    prepared.rows = rows;
  }
  if (!prepared.problem || prepared.orthonormal != orthonormal) {
    prepared.problem = std::make_unique<solver::Problem>(*prepared.sample, source_.dataset.y,
                                                         solver::Problem::Form{.orthonormal = orthonormal});
    prepared.orthonormal = orthonormal;
  }
  return *prepared.problem;
}

const solver::Problem& Training::whole(const solver::Settings& settings) {
  return prepare(whole_, settings, rows_, nullptr);
}

const solver::Problem& Training::part(const solver::Settings& settings, const std::vector<Index>& rows) {
  return prepare(part_, settings, rows, &whole(settings).sample());
}

Imputation imputation_from(const solver::Sample& sample) {
  Imputation imputation{std::vector<double>(sample.view().columns()), {}};
  for (std::size_t c = 0; c < sample.source().dataset.covariates.size(); ++c)
    imputation.covariates.push_back(sample.unpenalized().spreads[c].mean);
  for (Index j = 0; j < sample.view().columns(); ++j) imputation.columns[j] = sample.view().mean(j);
  return imputation;
}

}  // namespace les::tuning
