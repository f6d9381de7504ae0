#pragma once

#include <vector>

#include "les/input/columns/selection.hpp"

namespace les::input {

/// 1 for an event and 0 for a censored time. The coding's classes are the labels of 0 and 1; the first is
/// empty when the training data has no word for it.
std::vector<double> code_events(const Variable& events, const Coding& coding);

/// Before rows are dropped: throws InputError when the times are those of the events alone, or of the
/// censored rows.
void require_follow_up(const Selection& selection);
/// Afterwards: warns when the rows that were dropped are mostly of one status.
void warn_of_uneven_loss(const Variable& events, const Coding& coding);

}  // namespace les::input
