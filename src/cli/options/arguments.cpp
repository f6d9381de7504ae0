#include "options/arguments.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "les/files/shell.hpp"
#include "options/syntax.hpp"
#include "printing/text.hpp"

namespace les::cli {
namespace {

/// --choose is held as `tune`, the name that results and checkpoints record.
void join_rule_spellings(const Command& command, GivenOptions& options) {
  if (command.find("tune") == nullptr) return;
  auto choose = options.extract("choose");
  if (choose.empty()) return;
  Given& given = choose.mapped();
  given.spelling = "choose";
  const Given& tune = options.emplace("tune", given).first->second;
  if (tune.text == given.text) return;
  throw InputError(
      fmt::format("{}--choose is '{}' and --tune is '{}', but they are one option; give one of them",
                  given.place, given.text, tune.text));
}

}  // namespace

Arguments::Arguments(const Command& command, const std::vector<std::string>& words)
    : command_(command.name),
      command_line_(fmt::format("les {} {}", command.name, files::shell_line(words))) {
  parse_command_line(command, words, given_, operands_);
  join_rule_spellings(command, given_);
  if (has("config")) {
    const std::string path = text("config");
    const std::string contents = parallel::Team::world().from_root([&] { return read_config(path); });
    GivenOptions configured = parse_config(command, path, contents);
    join_rule_spellings(command, configured);
    given_.merge(configured);  // the command line wins
  }
  if (has("data") && operands_.size() + 1 == command.operands.size()) operands_.push_back(text("data"));
  given_.erase("data");
  check_operands(command);
}

void Arguments::check_operands(const Command& command) const {
  const std::size_t wanted = command.operands.size();
  if (operands_.size() < wanted) {
    throw InputError(fmt::format("{} is missing; the usage is `{}`", command.operands[operands_.size()],
                                 usage_line(command)));
  }
  if (operands_.size() > wanted && (wanted == 0 || !command.operands.back().ends_with("..."))) {
    throw InputError(fmt::format("unexpected argument '{}'; the usage is `{}`, with commas within a list",
                                 operands_[wanted], usage_line(command)));
  }
}

std::string Arguments::as_config() const {
  std::string lines;
  for (const auto& [name, given] : given_) {
    if (name != "config") lines += config_line(name, given.text);
  }
  return lines;
}

void Arguments::refuse(std::string_view name, std::string_view complaint) const {
  const auto found = given_.find(name);
  const Given given = found == given_.end() ? Given() : found->second;
  throw InputError(
      fmt::format("{}--{} {}", given.place, given.spelling.empty() ? name : given.spelling, complaint));
}

std::string Arguments::text(std::string_view name, std::string_view fallback) const {
  const auto found = given_.find(name);
  if (found == given_.end()) return std::string(fallback);
  if (found->second.text.empty()) refuse(name, "has an empty value; give one, or leave the option out");
  return found->second.text;
}

std::vector<std::string> Arguments::list(std::string_view name, std::string_view fallback) const {
  const std::string value = text(name, fallback);
  if (value.empty()) return {};
  std::vector<std::string> items = split_list(value);
  if (std::ranges::count(items, "") > 0) refuse(name, "has an empty item; write the list as A,B,C");
  return items;
}

std::size_t Arguments::choice(std::string_view name, const std::vector<std::string_view>& choices) const {
  const std::string value = text(name, choices.front());
  const auto found = std::ranges::find(choices, value);
  if (found == choices.end()) {
    refuse(name, fmt::format("must be one of {}, not '{}'", fmt::join(choices, ", "), value));
  }
  return found - choices.begin();
}

Index Arguments::integer(std::string_view name, Index fallback, Index least, Index most) const {
  if (!has(name)) return fallback;
  const Index value = to_integer(text(name)).value_or(least - 1);
  if (value < least || value > most) {
    refuse(name, fmt::format("must be a whole number from {} to {}, not '{}'", least, most, text(name)));
  }
  return value;
}

double Arguments::number(std::string_view name, double fallback, const Range& range) const {
  if (!has(name)) return fallback;
  if (list(name).size() > 1) refuse(name, fmt::format("takes one number, not '{}'", text(name)));
  return numbers(name, range).front();
}

std::vector<double> Arguments::numbers(std::string_view name, const Range& range) const {
  std::vector<double> values;
  for (const std::string& item : list(name)) {
    const std::optional<double> value = to_number(item);
    if (!value || !range.holds(*value)) {
      refuse(name, fmt::format("must be a number {}, not '{}'", range.phrase, item));
    }
    values.push_back(*value);
  }
  std::ranges::sort(values);
  values.erase(std::ranges::unique(values).begin(), values.end());
  return values;
}

}  // namespace les::cli
