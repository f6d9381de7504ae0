#pragma once

#include <string>
#include <vector>

#include "les/input/columns/selection.hpp"
#include "les/input/samples/missing_counts.hpp"

/// Which rows are used.
namespace les::input {

/// Applies --missing to the response, the row variables and the covariates.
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

}  // namespace les::input
