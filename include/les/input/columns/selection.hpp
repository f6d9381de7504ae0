#pragma once

#include <optional>
#include <vector>

#include "les/input/columns/finder.hpp"

namespace les::input {

/// Which of a Source's columns play which role, and which of its rows are used.
struct Selection {
  /// A row variable that the data has.
  struct Given {
    const RowVariable* kind;
    Variable variable;
    bool may_be_missing = false;
  };

  data::Schema schema;
  data::GenomeMap genome;  ///< of training data's features; taken from the Source
  Index n_features = 0;
  std::optional<Variable> response;  ///< variables have a value for each of the Source's rows
  std::vector<Given> row_variables;
  std::vector<Variable> covariates;
  std::vector<Index> rows;  ///< rising
  Missing missing = Missing::kError;

  std::vector<Index> columns;  ///< the Source's column for each feature; empty when they are just all of them
  std::vector<Index> flipped;  ///< features for which the Source counts the other allele

  /// Null when the data lacks it.
  [[nodiscard]] const Variable* find(std::string_view option) const {
    const auto found =
        std::ranges::find(row_variables, option, [](const Given& given) { return given.kind->option; });
    return found == row_variables.end() ? nullptr : &found->variable;
  }
  [[nodiscard]] Index column(Index feature) const { return columns.empty() ? feature : columns[feature]; }
  [[nodiscard]] std::vector<Index> feature_columns() const {
    std::vector<Index> all(n_features);
    for (Index j = 0; j < n_features; ++j) all[j] = column(j);
    return all;
  }
  [[nodiscard]] bool is_flipped(Index feature) const { return std::ranges::binary_search(flipped, feature); }
};

/// Gives the columns their roles: by the options, or by the request's schema. The rows are left to pick_rows.
/// Without `needs_response`, a response that was not asked for by name may be absent.
Selection select_columns(Source& source, const Request& request, bool needs_response, Notes& notes);

}  // namespace les::input
