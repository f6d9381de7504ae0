#pragma once

#include "les/tuning/tuner.hpp"

namespace les::tuning {

/// A division of the training rows for cross-validation.
class Folds {
 public:
  /// The plan's own ids, or random folds that differ by at most one row, within each class too.
  /// Throws InputError when a fold cannot be fitted.
  Folds(const data::Dataset& dataset, std::span<const Index> rows, model::Family family, const Plan& plan);

  [[nodiscard]] Index size() const { return std::ssize(weights_); }
  /// One a training row.
  [[nodiscard]] const std::vector<Index>& ids() const { return ids_; }
  [[nodiscard]] std::vector<Index> held_out(Index fold) const { return select(fold, true); }
  [[nodiscard]] std::vector<Index> kept(Index fold) const { return select(fold, false); }

  struct Summary {
    double mean;
    double standard_error;
  };
  /// Of one value a fold, weighted by the folds' weights as in glmnet. Folds without a value are left out.
  [[nodiscard]] Summary summarize(std::span<const double> values) const;

 private:
  [[nodiscard]] std::vector<Index> select(Index fold, bool inside) const;

  std::span<const Index> rows_;
  std::vector<Index> ids_;
  std::vector<double> weights_;
};

/// Whether both classes have weight among the rows.
bool has_both_classes(const data::Dataset& dataset, std::span<const Index> rows);

}  // namespace les::tuning
