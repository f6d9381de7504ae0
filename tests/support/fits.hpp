#pragma once

#include "les/solver/path.hpp"
#include "support/toy.hpp"

namespace les::test {

/// A path over all rows. Without lambdas in the settings, its own grid.
inline std::vector<solver::Fit> fit_path(const Toy& toy, const solver::Settings& settings, double shape,
                                         bool with_df = false,
                                         data::Storage storage = data::Storage::kFloat64,
                                         Index stretch = 1000) {
  const parallel::Team team = parallel::Team::world();
  const data::Dataset dataset = toy.dataset(team, storage);
  const solver::TeamData team_data(team, dataset);
  std::vector<Index> rows(toy.y.size());
  std::iota(rows.begin(), rows.end(), 0);
  const solver::TrainingSet training(team_data, rows, model::family_traits(settings.family));
  const solver::Problem problem(training, dataset.y,
                                {.orthonormal = model::penalty_traits(settings.penalty).orthonormal});
  const double ratio = settings.lambda_min_ratio > 0 ? settings.lambda_min_ratio : 0.02;
  const Vector lambdas =
      settings.lambdas.empty()
          ? solver::log_spaced(solver::lambda_max(problem, settings, shape), ratio, settings.n_lambda)
          : settings.lambdas;
  solver::PathState state;
  while (!state.is_finished(std::ssize(lambdas)))
    solver::extend_path(problem, settings, {shape, lambdas, with_df, stretch}, state);
  return state.fits;
}

inline solver::Settings tight(const std::string& penalty, Vector lambdas = {}) {
  solver::Settings settings;
  settings.penalty = penalty;
  settings.lambdas = std::move(lambdas);
  settings.n_lambda = 12;
  settings.tolerance = 1e-12;
  return settings;
}

/// In the data's units.
inline Vector dense(const Toy& toy, const solver::Fit& fit) {
  Vector b(toy.x.size());
  for (std::size_t c = 0; c < fit.features.size(); ++c) b[fit.features[c]] = fit.values[c];
  return b;
}

inline Vector standardized(const Toy& toy, const solver::Fit& fit) {
  Vector b = dense(toy, fit);
  for (const Index j : fit.features) b[j] *= sd(toy.x[j]);
  return b;
}

inline Vector predictor(const Toy& toy, const solver::Fit& fit) {
  Vector eta(toy.y.size(), fit.intercept);
  for (std::size_t i = 0; i < eta.size(); ++i) {
    for (std::size_t c = 0; c < fit.features.size(); ++c) eta[i] += fit.values[c] * toy.x[fit.features[c]][i];
    for (std::size_t c = 0; c < fit.covariates.size(); ++c)
      eta[i] += fit.covariates[c] * toy.covariates[c][i];
  }
  return eta;
}

inline Vector residual(const Toy& toy, const solver::Fit& fit, const std::string& family = "gaussian") {
  Vector r = predictor(toy, fit);
  for (std::size_t i = 0; i < r.size(); ++i) {
    r[i] = toy.y[i] - (family == "binomial" ? 1 / (1 + std::exp(-r[i])) : r[i]);
  }
  return r;
}

/// X'r / n on standardised columns.
inline Vector negative_gradient(const Toy& toy, const Vector& r) {
  Vector u;
  for (const Vector& column : toy.x)
    u.push_back(sd(column) > 0 ? mean_product(centred(column), r) / sd(column) : 0);
  return u;
}

inline double distance(const Vector& one, const Vector& other) {
  double largest = 0;
  for (std::size_t j = 0; j < one.size(); ++j) largest = std::max(largest, std::abs(one[j] - other[j]));
  return largest;
}

}  // namespace les::test
