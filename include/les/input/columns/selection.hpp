#pragma once

#include <optional>
#include <vector>

#include "les/input/samples/missing_counts.hpp"

namespace les::input {

/// Which of a Source's columns play which role, and which of its rows are used.
struct Selection {
  data::Schema schema;
  data::GenomeMap genome;  ///< of training data's features; taken from the Source
  Index n_features = 0;
  std::optional<Variable> response;  ///< variables have a value for each of the Source's rows
  std::optional<Variable> weights;
  std::optional<Variable> events;
  std::optional<Variable> offset;
  std::vector<Variable> covariates;
  std::vector<Index> rows;  ///< rising
  Missing missing = Missing::kError;

  std::vector<Index> columns;  ///< the Source's column for each feature; empty when they are just all of them
  std::vector<Index> flipped;  ///< features for which the Source counts the other allele

  [[nodiscard]] Index column(Index feature) const { return columns.empty() ? feature : columns[feature]; }
  [[nodiscard]] std::vector<Index> feature_columns() const {
    std::vector<Index> all(n_features);
    for (Index j = 0; j < n_features; ++j) all[j] = column(j);
    return all;
  }
  [[nodiscard]] bool is_flipped(Index feature) const { return std::ranges::binary_search(flipped, feature); }
};

/// Finds the columns for a name: its own, or a factor's indicators.
class ColumnFinder {
 public:
  explicit ColumnFinder(const Source& source);
  /// None for a name that is no column.
  [[nodiscard]] std::vector<Index> columns(const std::string& name) const;
  /// Whether `name` has a * that stands for any text, since nothing in the file is called so.
  [[nodiscard]] bool is_pattern(const std::string& name) const {
    return index_.is_pattern(name) && !is_set_aside(name);
  }
  /// The columns for a name or a pattern; nothing when it fits no name in the file, set aside or not.
  [[nodiscard]] std::optional<std::vector<Index>> fitting(const std::string& pattern) const;
  /// Whether the file has this name, though not as a column: a variable, an identifier or a dropped one.
  [[nodiscard]] bool is_set_aside(const std::string& name) const {
    return !aside_index_.find_all(name).empty();
  }
  /// Whether the file has this name in any role.
  [[nodiscard]] bool knows(const std::string& name) const {
    return !index_.find_all(name).empty() || is_set_aside(name) || !alias_index_.find_all(name).empty();
  }
  [[nodiscard]] const NameIndex& index() const { return index_; }

 private:
  const Source& source_;
  NameIndex index_;
  NameIndex alias_index_;
  data::Names factor_names_;
  NameIndex factor_index_;
  data::Names aside_names_;
  NameIndex aside_index_;
};

/// Gives the columns their roles: by the options, or by the request's schema. The rows are left to pick_rows.
/// Without `needs_response`, a response that was not asked for by name may be absent.
Selection select_columns(Source& source, const Request& request, bool needs_response, Notes& notes);

/// The features of the request's schema among the Source's columns, with their alleles compared.
/// `claimed` counts the columns that have other roles.
void match_features(const Source& source, const ColumnFinder& finder, const Request& request, Index claimed,
                    Selection& selection, Notes& notes);

/// Applies --missing to the response, its companions and the covariates.
void pick_rows(const Source& source, Selection& selection, Notes& notes);
struct Incomplete {
  std::vector<double> rows;  ///< 1 for each of the Source's rows that misses a value, else 0
  MissingCounts missing_counts;
};
/// Looks through this `part` of the features, in the selected rows.
Incomplete incomplete_rows(Source& source, const Selection& selection, int part, int parts);
void drop_rows(const Source& source, const Incomplete& incomplete, Selection& selection, Notes& notes);
/// Says how many values of the covariates will be imputed.
void report_imputed_covariates(const Selection& selection, Notes& notes);
/// Throws the InputError for a value that is missing or infinite.
[[noreturn]] void refuse_value(double value, const std::string& place);
std::vector<double> at_rows(const Variable& variable, const std::vector<Index>& rows);

}  // namespace les::input
