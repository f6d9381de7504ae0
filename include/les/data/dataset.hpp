#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>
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
      classes;  ///< for a binomial response, the labels of 0 and of 1 (the case); or of the events
  /// The column behind each row variable that the data has, by the variable's option, as in "offset".
  std::map<std::string, std::string, std::less<>> row_columns{};
  std::string layer{};  ///< of AnnData; empty for X

  /// Empty when there is none.
  [[nodiscard]] std::string column_for(std::string_view option) const {
    const auto found = row_columns.find(option);
    return found == row_columns.end() ? "" : found->second;
  }
  /// Without the last two, so that data which lacks them keeps its fingerprint.
  template <class Archive>
  void fields(Archive& archive) {
    archive(response, features, covariates, factors, counted_alleles, other_alleles, classes);
  }
};

/// All that is known of the rows but their features. Each list is empty, or has an entry for each row.
struct RowData {
  std::vector<double> y;         ///< finite; 0 or 1 for a binomial response
  std::vector<double> weights;   ///< at least 0, on any scale
  std::vector<double> events;    ///< 1 where y is the time of an event and 0 where it is censored
  std::vector<double> offsets;   ///< finite
  std::vector<double> subjects;  ///< numbered from 0; empty when each row is a subject of its own
  std::vector<std::vector<double>> covariates;  ///< one vector each; NaN where a view must impute

  [[nodiscard]] double weight(Index row) const { return weights.empty() ? 1 : weights[row]; }
  /// The weights of some rows, scaled to sum to 1; zeros when none has weight.
  [[nodiscard]] std::vector<double> shares(std::span<const Index> rows) const;
  /// Those of some rows whose weight is not zero.
  [[nodiscard]] std::vector<Index> with_weight(std::span<const Index> rows) const;
};

/// A regression problem as one team holds it. Only `partition` and `x` differ between its ranks.
struct Dataset : RowData {
  Schema schema;
  Groups groups;
  Partition partition;
  std::shared_ptr<const ColumnStore> x;  ///< finite; column j is partition.features[j]

  [[nodiscard]] Index n_rows() const { return x->rows(); }
  [[nodiscard]] Index n_features() const { return groups.n_features; }
};

}  // namespace les::data
