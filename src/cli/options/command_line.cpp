#include <fmt/format.h>

#include <boost/program_options/options_description.hpp>
#include <boost/program_options/parsers.hpp>
#include <sstream>

#include "options/syntax.hpp"
#include "printing/text.hpp"

namespace les::cli {
namespace {

namespace po = boost::program_options;

po::options_description describe(const OptionGroup& group) {
  constexpr unsigned kLineLength = 100;
  po::options_description description(std::string(group.title), kLineLength);
  for (const Option& option : group.options) {
    std::string names(option.name);
    if (names == "output" || names == "help" || names == "quiet") names += {',', names.front()};
    if (option.value.empty()) {
      description.add_options()(names.c_str(), option.help.c_str());
    } else {
      description.add_options()(names.c_str(),
                                po::value<std::string>()->value_name(std::string(option.value)),
                                option.help.c_str());
    }
  }
  return description;
}

std::vector<po::option> parse_words(const Command& command, const std::vector<std::string>& words) {
  po::options_description description;
  for (const OptionGroup& group : command.groups) description.add(describe(group));
  // An abbreviation that works today would break when a later release adds an option.
  const int style = po::command_line_style::unix_style ^ po::command_line_style::allow_guessing;
  try {
    return po::command_line_parser(words)
        .options(description)
        .style(style)
        .allow_unregistered()
        .run()
        .options;
  } catch (const po::error& error) {
    throw InputError(fmt::format("{}; see `les {} --help`", error.what(), command.name));
  }
}

}  // namespace

std::string unknown_option(const Command& command, std::string_view spelled) {
  std::vector<std::string_view> names;
  for (const OptionGroup& group : command.groups) {
    for (const Option& option : group.options) names.push_back(option.name);
  }
  const std::string_view bare = spelled.substr(std::min(spelled.find_first_not_of('-'), spelled.size()));
  std::string cure = suggestion(bare.substr(0, bare.find('=')), names, "--");
  if (cure.empty() && bare.size() > 1 && bare.size() + 1 == spelled.size())
    cure = "; PETSc's options follow `--`";
  if (cure.empty()) cure = fmt::format("; see `les {} --help`", command.name);
  return fmt::format("`les {}` has no option '{}'{}", command.name, spelled, cure);
}

void parse_command_line(const Command& command, const std::vector<std::string>& words, GivenOptions& options,
                        std::vector<std::string>& operands) {
  for (const po::option& option : parse_words(command, words)) {
    if (option.unregistered) throw InputError(unknown_option(command, option.original_tokens.front()));
    const std::string value = option.value.empty() ? "true" : option.value.front();
    if (option.position_key >= 0) {
      operands.push_back(value);
      continue;
    }
    if (value.starts_with("--")) {
      throw InputError(fmt::format("--{} needs a value, but '{}' follows it", option.string_key, value));
    }
    Given& first = options.emplace(option.string_key, Given{value, "", ""}).first->second;
    if (first.text != value && option.string_key == "reference") {
      first.text += "," + value;  // one for each factor
    } else if (first.text != value) {
      throw InputError(fmt::format("--{} is given twice, as '{}' and as '{}'; give it once",
                                   option.string_key, first.text, value));
    }
  }
}

std::string usage_line(const Command& command) {
  std::string line = fmt::format("les {}", command.name);
  for (const std::string_view operand : command.operands) line += fmt::format(" {}", operand);
  const Option* output = command.find("output");
  if (output != nullptr && output->value != "FILE") line += fmt::format(" -o {}", output->value);
  return line + " [OPTIONS]";
}

std::string help_text(const Command& command) {
  std::ostringstream options;
  for (const OptionGroup& group : command.groups) {
    if (!group.title.empty()) options << describe(group) << '\n';
  }
  return fmt::format("Usage: {}\n\nles {}: {}.\n\n{}Examples:\n{}", usage_line(command), command.name,
                     command.summary, options.str(), command.examples);
}

}  // namespace les::cli
