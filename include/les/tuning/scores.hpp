#pragma once

#include <functional>
#include <span>
#include <vector>

#include "les/data/dataset.hpp"
#include "les/solver/fit.hpp"

namespace les::tuning {

/// Weighted means over held-out rows. The last two are for a binomial response, and AUC needs both classes.
struct Scores {
  double deviance = solver::kNotComputed;       ///< the squared error for a Gaussian response
  double squared_error = solver::kNotComputed;  ///< of the predicted mean or probability
  double misclassification = solver::kNotComputed;
  double auc = solver::kNotComputed;

  template <class Archive>
  void fields(Archive& archive) {
    archive(deviance, squared_error, misclassification, auc);
  }
};

/// What stands in for missing entries: means over the training rows.
struct Imputation {
  std::vector<double> columns;  ///< one a local column
  std::vector<double> covariates;
};

std::vector<Index> all_rows(const data::Dataset& dataset);

/// Calls `visit` with each fit's linear predictor on `rows`, which are rising. Collective.
void for_predictions(const parallel::Team& team, const data::Dataset& dataset, std::span<const Index> rows,
                     const Imputation& imputation, std::span<const solver::Fit> fits,
                     const std::function<void(std::span<const double>)>& visit);

/// Scores each fit on `rows` of `dataset`. Collective.
std::vector<Scores> score_fits(const parallel::Team& team, const data::Dataset& dataset,
                               std::span<const Index> rows, const Imputation& imputation,
                               model::Family family, std::span<const solver::Fit> fits);

}  // namespace les::tuning
