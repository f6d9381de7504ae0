#pragma once

#include <optional>
#include <string>
#include <vector>

#include "les/input/columns/selection.hpp"

/// From a response as it is written to the numbers that its family takes, in the selected rows.
namespace les::input {

struct CodedResponse {
  std::vector<double> y;       ///< 0 and 1 for classes
  std::vector<double> events;  ///< for times
};

/// Throws InputError for what the family cannot take. Sets `classes` when they are empty, and follows them
/// otherwise.
CodedResponse code_response(const Source& source, const Selection& selection, const Request& request,
                            std::vector<std::string>& classes, Notes& notes);

/// 1 for an event and 0 for a censored time. `classes` are the labels of 0 and 1, as above; the first is
/// empty when the training data has no word for it.
std::vector<double> code_events(const Source& source, const Selection& selection,
                                const std::string& event_label, std::vector<std::string>& classes,
                                Notes& notes);

/// The word or number that `value` stands for.
std::string label_of(const Variable& variable, double value);
/// Of a number, TRUE or FALSE.
std::optional<double> label_number(const std::string& label);
/// The position of `label` among `classes`, in any spelling, or kAbsent.
Index find_class(const std::vector<std::string>& classes, const std::string& label);
/// Whether some selected row that has weight is above 0 in `coded`.
bool any_positive(const Selection& selection, const std::vector<double>& coded);

}  // namespace les::input
