#pragma once

#include <optional>
#include <string>

#include "les/results/fit_file.hpp"
#include "options/arguments.hpp"
#include "printing/console.hpp"

namespace les::cli {

/// The fit of a stored path that a command is about.
struct Pick {
  std::optional<Index> index;  ///< absent when none was chosen or asked for
  std::string rule{};          ///< empty unless a rule chose it
};

/// What the run itself chose.
Pick stored_pick(const results::FitFile& result);

/// --choose, --lambda and --index.
OptionGroup pick_options();
/// By those options, or else the stored one. Says so when a lambda is not on the path.
Pick read_pick(const Arguments& arguments, Console& console, const results::FitFile& result);

}  // namespace les::cli
