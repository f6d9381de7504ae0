#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <sstream>

#include "syntax.hpp"
#include "text.hpp"

namespace les::cli {
namespace {

/// A comment starts with a # that opens the line or follows a blank, outside quotes.
std::string_view without_comment(std::string_view line) {
  bool quoted = false;
  for (std::size_t i = 0; i < line.size(); ++i) {
    if (line[i] == '"') quoted = !quoted;
    if (line[i] == '#' && !quoted && (i == 0 || line[i - 1] == ' ' || line[i - 1] == '\t')) {
      return trimmed(line.substr(0, i));
    }
  }
  return trimmed(line);
}

bool switch_is_on(const std::string& name, const Given& given) {
  for (const char* word : {"true", "yes", "on", "1"}) {
    if (given.text == word) return true;
  }
  for (const char* word : {"false", "no", "off", "0"}) {
    if (given.text == word) return false;
  }
  throw InputError(fmt::format("{}{} must be true or false, not '{}'", given.place, name, given.text));
}

void add_config_entry(const Command& command, std::string_view entry, const std::string& place,
                      GivenOptions& options) {
  const std::size_t mark = entry.find('=');
  std::string name(trimmed(entry.substr(0, mark)));
  name.erase(0, name.find_first_not_of('-'));
  std::string_view value = mark == std::string_view::npos ? "true" : trimmed(entry.substr(mark + 1));
  if (value.size() > 1 && value.front() == '"' && value.find('"', 1) == value.size() - 1) {
    value = value.substr(1, value.size() - 2);
  }

  const Option* option = command.find(name);
  const bool is_switch = option != nullptr && option->value.empty();
  const bool is_data = name == "data" && std::ranges::count(command.operands, "DATA") > 0;
  if (mark == std::string_view::npos && !is_switch) {
    throw InputError(fmt::format("{}expected `name = value`, but found '{}'", place, entry.substr(0, 60)));
  }
  if (option == nullptr && !is_data) throw InputError(place + unknown_option(command, name));
  if (name == "config" || name == "help" || name == "version") {
    throw InputError(fmt::format("{}--{} belongs on the command line", place, name));
  }
  Given given{std::string(value), place, ""};
  if (is_switch && !switch_is_on(name, given)) return;
  if (!options.emplace(name, std::move(given)).second) {
    throw InputError(fmt::format("{}{} is set twice; keep one of the lines", place, name));
  }
}

}  // namespace

std::string read_config(const std::string& path) {
  constexpr std::size_t kMostBytes = std::size_t{1} << 28;
  std::ifstream file(path, std::ios::binary);
  std::string contents;
  for (std::string piece(1 << 16, '\0'); file;) {
    file.read(piece.data(), std::ssize(piece));
    contents.append(piece, 0, file.gcount());
    if (contents.size() > kMostBytes ||
        contents.find('\0', contents.size() - file.gcount()) != std::string::npos) {
      throw InputError(fmt::format("{} is not a config file; give UTF-8 lines of `name = value`", path));
    }
  }
  if (!file.eof())
    throw InputError(fmt::format("cannot read the config file {}: {}", path, std::strerror(errno)));
  return contents;
}

GivenOptions parse_config(const Command& command, const std::string& path, const std::string& contents) {
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  std::istringstream lines(contents.substr(contents.starts_with(kByteOrderMark) ? kByteOrderMark.size() : 0));
  GivenOptions options;
  std::string entry;
  std::string place;
  Index number = 0;
  for (std::string line; std::getline(lines, line);) {
    ++number;
    if (entry.empty()) place = fmt::format("{}, line {}: ", path, number);
    entry += without_comment(line);
    const bool goes_on = entry.ends_with(',') && !trimmed(entry.substr(0, entry.size() - 1)).ends_with('=');
    if (entry.empty() || goes_on) continue;
    add_config_entry(command, entry, place, options);
    entry.clear();
  }
  if (!entry.empty()) add_config_entry(command, entry, place, options);
  return options;
}

std::string config_line(std::string_view name, std::string_view value) {
  const bool plain =
      value.find('"') != std::string_view::npos || (without_comment(value) == value && !value.ends_with(','));
  return fmt::format("{} = {}\n", name, plain ? std::string(value) : fmt::format("\"{}\"", value));
}

}  // namespace les::cli
