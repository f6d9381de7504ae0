#pragma once

#include "les/tuning/tuner.hpp"

namespace les::tuning {

/// A division of the training rows for cross-validation.
class Folds {
 public:
  static constexpr Index kNoFold = -1;

  /// The plan's own ids, or random folds that differ by at most one row, within each class too. Rows of
  /// weight zero are in none. Throws InputError when a fold cannot be fitted, or the folds cannot be scored.
  Folds(const data::Dataset& dataset, std::span<const Index> rows, model::Family family, const Plan& plan);

  [[nodiscard]] Index size() const { return std::ssize(weights_); }
  /// One a training row.
  [[nodiscard]] const std::vector<Index>& ids() const { return ids_; }
  /// As the user called it; else its id.
  [[nodiscard]] const std::string& name(Index fold) const { return names_[fold]; }
  [[nodiscard]] std::vector<Index> held_out(Index fold) const { return select(fold, true); }
  [[nodiscard]] std::vector<Index> kept(Index fold) const { return select(fold, false); }
  /// How many have no value of the plan's measure.
  [[nodiscard]] Index n_unscored() const { return n_unscored_; }

  struct Summary {
    double mean;
    double standard_error;
  };
  /// Of one value a fold, weighted by the folds' weights as in glmnet. Folds without a value are left out.
  [[nodiscard]] Summary summarize(std::span<const double> values) const;

 private:
  std::vector<Index> deal(const data::Dataset& dataset, std::span<const Index> rows, bool stratified,
                          const Plan& plan);
  std::vector<Index> take_given(std::span<const Index> rows, const Plan& plan);
  void check_classes(const data::Dataset& dataset, const Plan& plan);
  [[nodiscard]] std::vector<Index> select(Index fold, bool inside) const;

  std::vector<Index> rows_;
  std::vector<Index> ids_;
  std::vector<std::string> names_;
  std::vector<double> weights_;
  Index n_unscored_ = 0;
};

/// Of the rows with weight, how many the rarer class has.
Index rarer_class_size(const data::Dataset& dataset, std::span<const Index> rows);

}  // namespace les::tuning
