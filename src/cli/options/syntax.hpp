#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "options/arguments.hpp"

/// How options are written: on the command line, in a config file and in the help.
namespace les::cli {

void parse_command_line(const Command& command, const std::vector<std::string>& words, GivenOptions& options,
                        std::vector<std::string>& operands);

std::string read_config(const std::string& path);
/// Lines of `name = value`. A line that ends in a comma goes on in the next.
GivenOptions parse_config(const Command& command, const std::string& path, const std::string& contents);
std::string config_line(std::string_view name, std::string_view value);

std::string usage_line(const Command& command);
std::string help_text(const Command& command);

/// The message for an option that `command` lacks.
std::string unknown_option(const Command& command, std::string_view spelled);

}  // namespace les::cli
