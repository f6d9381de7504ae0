#pragma once

#include <functional>
#include <string>
#include <vector>

#include "les/data/dataset.hpp"
#include "les/input/notes.hpp"
#include "les/input/read_options.hpp"
#include "les/input/variable.hpp"

/// How a column of words becomes indicators, in training data and in new data.
namespace les::input {

std::string indicator_name(const data::Factor& factor, Index level);
/// The factor of this column, in any letter case; else null.
const data::Factor* find_factor(const std::vector<data::Factor>& factors, const std::string& column);

/// Its levels keep their order, but for the one that --reference names, which comes first.
data::Factor make_factor(const std::string& column, std::vector<std::string> levels,
                         const ReadOptions& options);
/// Tells of the training data's factors. Throws InputError for a --reference that none of them has followed.
void describe_factors(const std::vector<data::Factor>& factors, const ReadOptions& options, Notes& notes);

/// The position in `factor` of each of `levels`; kAbsent for a new one that is to be missing. `place` tells
/// where one of `levels` is first written.
std::vector<Index> code_levels(const data::Factor& factor, const std::vector<std::string>& levels,
                               NewLevels rule, const std::function<std::string(Index)>& place, Notes& notes);

/// Does nothing unless every level is a number.
void read_levels_as_numbers(text::Variable& factor);
/// Makes a factor of a variable of numbers, with the spellings of `trained`. False, with nothing done, unless
/// the levels of that are distinct numbers.
bool read_numbers_as_levels(text::Variable& variable, const data::Factor& trained);

/// Such as `control`, `Healthy donor` and `non-smoker`: what other labels are usually compared with.
bool sounds_like_control(const std::string& label);

}  // namespace les::input
