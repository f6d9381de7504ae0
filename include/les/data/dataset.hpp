#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "les/data/column_store.hpp"
#include "les/data/groups.hpp"

namespace les::data {

/// A text column, coded as one indicator, named COLUMN=LEVEL, for each level but the first.
struct Factor {
  std::string column;
  std::vector<std::string> levels;

  template <class Archive>
  void fields(Archive& archive) {
    archive(column, levels);
  }
};

/// What is needed to read other data the way the training data was read.
struct Schema {
  std::string response = "y";
  Names features;               ///< the penalised ones
  Names covariates;             ///< always in the model
  std::vector<Factor> factors;  ///< among features and covariates
  Names counted_alleles;        ///< for PLINK input, one a feature; else empty
  Names other_alleles;          ///< likewise
  std::vector<std::string>
      classes;          ///< for a binomial response, the labels of 0 and of 1 (the case); or of the events
  std::string event{};  ///< these two columns' names are empty when there is none
  std::string offset{};

  /// Without the last two, so that data which lacks them keeps its fingerprint.
  template <class Archive>
  void fields(Archive& archive) {
    archive(response, features, covariates, factors, counted_alleles, other_alleles, classes);
  }
};

/// A regression problem as one team holds it. Only `partition` and `x` differ between its ranks.
struct Dataset {
  Schema schema;
  Groups groups;
  Partition partition;
  std::shared_ptr<const ColumnStore> x;  ///< finite; column j is partition.features[j]
  std::vector<double> y;                 ///< finite; 0 or 1 for a binomial response
  std::vector<double> weights;           ///< none, or one a row, at least 0, on any scale
  std::vector<double> events;   ///< none, or 1 where y is the time of an event and 0 where it is censored
  std::vector<double> offsets;  ///< none, or one a row, finite
  std::vector<std::vector<double>> covariates;  ///< one vector each; NaN where a view must impute

  [[nodiscard]] double weight(Index row) const { return weights.empty() ? 1 : weights[row]; }
  /// The weights of some rows, scaled to sum to 1; zeros when none has weight.
  [[nodiscard]] std::vector<double> shares(std::span<const Index> rows) const;
  /// Those of some rows whose weight is not zero.
  [[nodiscard]] std::vector<Index> with_weight(std::span<const Index> rows) const;
  [[nodiscard]] Index n_rows() const { return x->rows(); }
  [[nodiscard]] Index n_features() const { return groups.n_features; }
};

}  // namespace les::data
