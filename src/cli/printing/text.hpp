#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "les/parallel/team.hpp"

namespace les::cli {

std::string_view trimmed(std::string_view text);

/// The trimmed items of a comma-separated list. An item in double quotes may hold commas.
std::vector<std::string> split_list(std::string_view text);

/// A finite number that fills `text`, or a fraction such as 1/3.
std::optional<double> to_number(std::string_view text);
std::optional<Index> to_integer(std::string_view text);

/// "; did you mean PREFIXNAME?" for the name that is a slip or two away from `word`; else empty.
std::string suggestion(std::string_view word, const std::vector<std::string_view>& names,
                       std::string_view prefix);

}  // namespace les::cli
