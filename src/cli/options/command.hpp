#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "les/parallel/error.hpp"

namespace les::cli {

class Arguments;
class Console;

struct Option {
  std::string_view name;
  std::string_view value;  ///< as help calls it; empty for a switch
  std::string help;
};

struct OptionGroup {
  std::string_view title;  ///< empty for options that are accepted but not listed
  std::vector<Option> options;
};

struct Command {
  std::string_view name;
  std::string_view summary;
  std::vector<std::string_view> operands;  ///< the last may end in "...", for one or more
  std::vector<OptionGroup> groups;
  std::string_view examples;
  /// Collective over all ranks.
  ExitStatus (*run)(const Arguments&, Console&) = nullptr;

  /// Null when the command has no such option.
  [[nodiscard]] const Option* find(std::string_view option) const {
    for (const OptionGroup& group : groups) {
      for (const Option& candidate : group.options) {
        if (candidate.name == option) return &candidate;
      }
    }
    return nullptr;
  }
};

Command fit_command();
Command predict_command();
Command stability_command();
Command splits_command();
Command simulate_command();
Command merge_command();
Command import_command();
Command show_command();

}  // namespace les::cli
