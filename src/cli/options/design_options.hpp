#pragma once

#include <vector>

#include "les/study/scenario.hpp"
#include "options/arguments.hpp"
#include "options/settings.hpp"

namespace les::cli {

OptionGroup design_options();

/// The paper's examples that are asked for, then the user's own design if there is one. Adds what defines
/// them to `settings`.
std::vector<study::Scenario> read_designs(const Arguments& arguments, SettingsText& settings);

}  // namespace les::cli
