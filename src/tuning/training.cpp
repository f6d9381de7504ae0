#include "les/tuning/training.hpp"

namespace les::tuning {

const solver::Problem& Training::prepare(Prepared& prepared, const solver::Settings& settings,
                                         const std::vector<Index>& rows, const solver::Sample* parent) const {
  const bool orthonormal = model::penalty_traits(settings.penalty).orthonormal;
  if (!prepared.sample || prepared.sample->family() != settings.family || prepared.rows != rows) {
    prepared = {};
    prepared.sample = std::make_unique<solver::Sample>(source_, rows, settings.family, parent);
    prepared.rows = rows;
  }
  if (!prepared.problem || prepared.orthonormal != orthonormal) {
    prepared.problem = std::make_unique<solver::Problem>(*prepared.sample, source_.dataset.y, orthonormal);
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

const solver::Sample& Training::sample() {
  return whole_.sample ? *whole_.sample : whole({}).sample();
}

Imputation imputation_from(const solver::Sample& sample) {
  Imputation imputation{std::vector<double>(sample.view().columns()), sample.unpenalized().means};
  for (Index j = 0; j < sample.view().columns(); ++j) imputation.columns[j] = sample.view().mean(j);
  return imputation;
}

}  // namespace les::tuning
