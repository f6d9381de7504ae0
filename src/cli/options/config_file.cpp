#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <sstream>

#include "les/files/unicode.hpp"
#include "options/syntax.hpp"
#include "printing/text.hpp"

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

/// With LF for any line end, and outside quotes a space for a no-break one, as web pages have them.
std::string with_plain_spacing(std::string_view contents) {
  constexpr std::string_view kNoBreakSpace = "\u00A0";
  std::string plain;
  for (bool quoted = false; !contents.empty();) {
    if (contents.starts_with("\r\n")) contents.remove_prefix(1);
    const bool no_break = !quoted && contents.starts_with(kNoBreakSpace);
    plain += no_break ? ' ' : contents.front() == '\r' ? '\n' : contents.front();
    contents.remove_prefix(no_break ? kNoBreakSpace.size() : 1);
    quoted = plain.back() != '\n' && quoted != (plain.back() == '"');
  }
  return plain;
}

bool switch_is_on(const std::string& name, const Given& given) {
  for (const char* word : {"true", "yes", "on", "1"}) {
    if (text::fold(given.text) == word) return true;
  }
  for (const char* word : {"false", "no", "off", "0"}) {
    if (text::fold(given.text) == word) return false;
  }
  throw InputError(fmt::format("{}{} must be true or false, not '{}'", given.place, name, given.text));
}

void add_config_entry(const Command& command, std::string_view entry, const std::string& place,
                      GivenOptions& options) {
  const std::size_t mark = entry.find('=');
  std::string name = text::fold(trimmed(entry.substr(0, mark)));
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
  std::ifstream file(path, std::ios::binary);  // it may be a pipe
  std::string contents;
  for (std::string piece(1 << 16, '\0'); file && contents.size() <= kMostBytes;) {
    file.read(piece.data(), std::ssize(piece));
    contents.append(piece, 0, file.gcount());
  }
  if (!file && !file.eof())
    throw InputError(fmt::format("cannot read the config file {}: {}", path, std::strerror(errno)));
  std::string_view rest;
  std::string utf8;
  if (const std::string encoding = text::marked_encoding(contents); encoding.empty() || encoding == "UTF-8") {
    utf8 = std::move(contents);
  } else {
    rest = contents;
    text::Decoder(encoding).decode(rest, utf8);
  }
  if (!file.eof() || !rest.empty() || utf8.find('\0') != std::string::npos)
    throw InputError(fmt::format("{} is not a config file; give UTF-8 lines of `name = value`", path));
  return utf8;
}

GivenOptions parse_config(const Command& command, const std::string& path, const std::string& contents) {
  std::istringstream lines(with_plain_spacing(contents));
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
  const bool plain = value.find('"') != std::string_view::npos ||
                     (without_comment(value) == with_plain_spacing(value) && !value.ends_with(','));
  return fmt::format("{} = {}\n", name, plain ? std::string(value) : fmt::format("\"{}\"", value));
}

}  // namespace les::cli
