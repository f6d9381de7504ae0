#pragma once

#include <optional>
#include <string>
#include <vector>

#include "les/input/columns/selection.hpp"

/// From a response as it is written to the numbers that its family takes, in the selected rows.
namespace les::input {

/// The response, the row variables and the covariates. Throws InputError for what the family cannot take.
/// With `as_written`, the response is left out and so may hold anything.
data::RowData code_rows(const Coding& coding, bool as_written = false);

/// Of a number, TRUE or FALSE.
std::optional<double> label_number(const std::string& label);
/// The position of `label` among `classes`, in any spelling, or kAbsent.
Index find_class(const std::vector<std::string>& classes, const std::string& label);
/// Whether some selected row that has weight is above 0 in `coded`.
bool any_positive(const Selection& selection, const std::vector<double>& coded);

}  // namespace les::input
