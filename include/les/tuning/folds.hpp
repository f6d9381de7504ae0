#pragma once

#include "les/tuning/tuner.hpp"

namespace les::tuning {

/// A division of the training rows for cross-validation.
class Folds {
 public:
  static constexpr Index kNoFold = -1;

  /// The plan's own ids, or random folds that differ by at most one row, within each stratum too. With
  /// subjects they are as even as whole subjects allow, and no more than the subjects. Rows of weight zero
  /// are in none. Throws InputError when a fold cannot be fitted, or the folds cannot be scored.
  Folds(const data::Dataset& dataset, std::span<const Index> rows, const model::FamilyTraits& family,
        const Plan& plan);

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
  /// Of one score a fold, weighted as in glmnet. Folds without a score are left out.
  [[nodiscard]] Summary summarize(const model::Measure& measure, std::span<const double> values) const;
  /// The share of all the training rows' weight over which this fold's deviance is a mean.
  [[nodiscard]] double deviance_weight(Index fold) const { return deviance_weights_[fold]; }

 private:
  std::vector<Index> deal(const data::Dataset& dataset, std::span<const Index> rows,
                          const model::FamilyTraits& family, const Plan& plan);
  std::vector<Index> take_given(std::span<const Index> rows, const Plan& plan);
  void weigh_deviances(const data::Dataset& dataset, const model::FamilyTraits& family);
  void check_fits(const data::Dataset& dataset, const model::FamilyTraits& family) const;
  void check_scores(const data::Dataset& dataset, const model::FamilyTraits& family, const Plan& plan);
  [[nodiscard]] std::vector<Index> select(Index fold, bool inside) const;

  std::vector<Index> rows_;
  std::vector<Index> ids_;
  std::vector<std::string> names_;
  std::vector<double> weights_;
  std::vector<double> deviance_weights_;
  Index n_unscored_ = 0;
};

/// How many of the rows are of the scarce kind that the family needs.
Index count_informative(const model::FamilyTraits& family, const data::Dataset& dataset,
                        std::span<const Index> rows);

}  // namespace les::tuning
