#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "les/data/dataset.hpp"
#include "les/solver/fit.hpp"

namespace les::tuning {

/// What stands in for missing entries: means over the training rows.
struct Imputation {
  std::vector<double> columns;  ///< one a local column
  std::vector<double> covariates;
};

std::vector<Index> all_rows(const data::Dataset& dataset);

/// Applies fits to rows of a dataset. Rows are rising, and every call is collective.
class Predictor {
 public:
  /// `runaway` is for fits whose covariates have no finite coefficient: a direction that moves eta far in
  /// just the rows that they settle. Those that they get wrong would swamp a deviance, and are left out of
  /// it.
  Predictor(const parallel::Team& team, const data::Dataset& dataset, const model::FamilyTraits& family,
            Imputation imputation, std::optional<solver::Fit> runaway = {})
      : team_(team),
        dataset_(dataset),
        family_(family),
        imputation_(std::move(imputation)),
        runaway_(std::move(runaway)) {}

  /// Calls `visit` with each fit's linear predictor, without the offset.
  void for_each_eta(std::span<const Index> rows, std::span<const solver::Fit> fits,
                    const std::function<void(std::span<const double>)>& visit) const;

  struct Predictions {
    std::vector<double> links;
    std::vector<double> responses;
  };
  [[nodiscard]] Predictions predict(std::span<const Index> rows, const solver::Fit& fit) const;

  /// On a test set.
  [[nodiscard]] std::vector<model::Scores> score(std::span<const Index> rows,
                                                 std::span<const solver::Fit> fits) const;
  /// On a fold, for fits to the `kept` rows. Where rows interact, the deviance is what the fold's rows add to
  /// that of the others, over the number of all rows and over `deviance_weight`.
  [[nodiscard]] std::vector<model::Scores> score_fold(std::span<const Index> held_out,
                                                      std::span<const Index> kept, double deviance_weight,
                                                      std::span<const solver::Fit> fits) const;

 private:
  /// These rows, less those that the runaway covariates settle wrongly.
  [[nodiscard]] std::vector<Index> without_refuted(const std::vector<Index>& rows) const;

  const parallel::Team& team_;
  const data::Dataset& dataset_;
  const model::FamilyTraits& family_;
  Imputation imputation_;
  std::optional<solver::Fit> runaway_;
};

}  // namespace les::tuning
