#pragma once

#include <span>
#include <string>
#include <vector>

#include "les/input/notes.hpp"
#include "les/input/read_options.hpp"
#include "les/input/samples/row_variables.hpp"

namespace les::input {

/// A column that is asked for by name, and is no feature.
struct Wanted {
  std::string name;
  Holds holds;
};

/// What the caller will ask of a Source, so that text is parsed once.
struct Request {
  const ReadOptions& options;
  /// The training data's, when this data must match it.
  const data::Schema* schema = nullptr;
  /// With a schema, those of its features that are needed.
  std::span<const Index> features{};
  bool with_response = true;
  ShowFraction progress = nullptr;
  /// Opening the data replaces the patterns among them by the names that fit.
  std::vector<std::string> unpenalized = options.unpenalized;

  [[nodiscard]] bool is_training() const { return schema == nullptr; }
  /// The response's possible names, the likeliest first.
  [[nodiscard]] std::vector<std::string> response_names() const;
  /// The covariates' names; for a factor, that of its column.
  [[nodiscard]] std::vector<std::string> covariate_names() const;
  /// What the response's column must hold.
  [[nodiscard]] model::FamilyTraits::Values response_values() const {
    return model::family_traits(options.family).values;
  }
  /// Whether this reading has a use for it.
  [[nodiscard]] bool uses(const RowVariable& variable) const;
  /// By the options, or else by the training data; empty when neither names one that is used.
  [[nodiscard]] std::string column_for(const RowVariable& variable) const;
  /// The columns of the row variables.
  [[nodiscard]] std::vector<Wanted> row_columns() const;
  /// The covariates, the response's possible names, and the row variables.
  [[nodiscard]] std::vector<Wanted> wanted() const;
  /// The names of these, which must each stand for one column.
  [[nodiscard]] std::vector<std::string> wanted_names() const;

  /// The training data's factor of this column; else null.
  [[nodiscard]] const data::Factor* trained_factor(const std::string& column) const;
  /// Replaces each pattern among the covariates that fits some of `names`, which keep any other role that
  /// they have.
  bool expand_patterns(const data::Names& names);
};

}  // namespace les::input
