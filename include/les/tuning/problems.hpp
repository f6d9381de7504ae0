#pragma once

#include "les/solver/problem.hpp"
#include "les/tuning/prediction.hpp"

namespace les::tuning {

/// A set of training rows, prepared once for all the paths that are fitted to it or to its folds.
/// Every call that prepares something is collective.
class Problems {
 public:
  Problems(const solver::TeamData& team_data, std::vector<Index> rows)
      : team_data_(team_data), rows_(std::move(rows)) {}

  [[nodiscard]] const solver::TeamData& team_data() const { return team_data_; }
  [[nodiscard]] const std::vector<Index>& rows() const { return rows_; }

  /// On all the rows.
  const solver::Problem& whole(const solver::Settings& settings);
  /// On some of them. Only the last is kept, so that memory does not grow with the number of folds.
  const solver::Problem& part(const solver::Settings& settings, const std::vector<Index>& rows);
  /// Of the last call of whole().
  [[nodiscard]] const solver::TrainingSet& training() const { return *whole_.training; }
  [[nodiscard]] const solver::Problem& problem() const { return *whole_.problem; }

 private:
  struct Prepared {
    std::vector<Index> rows;
    std::unique_ptr<solver::TrainingSet> training;
    std::unique_ptr<solver::Problem> problem;
    bool orthonormal = false;
  };
  const solver::Problem& prepare(Prepared& prepared, const solver::Settings& settings,
                                 const std::vector<Index>& rows, const solver::TrainingSet* parent) const;

  const solver::TeamData& team_data_;
  std::vector<Index> rows_;
  Prepared whole_;
  Prepared part_;
};

Imputation imputation_from(const solver::TrainingSet& training);
/// For fits to `problem`, on `dataset`. Collective.
Predictor predictor_for(const solver::Problem& problem, const data::Dataset& dataset);

}  // namespace les::tuning
