#include "les/files/shell.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

namespace les::files {
namespace {

std::string shell_word(const std::string& word) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("%+,-./:=@_").find(static_cast<char>(c)) != std::string::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, is_plain)) return word;
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? R"('\'')" : std::string(1, c);
  return quoted + "'";
}

}  // namespace

std::string shell_line(const std::vector<std::string>& words) {
  std::string line;
  for (const std::string& word : words) line += (line.empty() ? "" : " ") + shell_word(word);
  return line;
}

std::string to_h5ad_command(std::string_view modules, std::string_view reading, const std::string& path) {
  return shell_line({"python", "-c",
                     fmt::format("import sys, {}; {}.write_h5ad(sys.argv[2])", modules, reading), path,
                     "converted.h5ad"});
}

}  // namespace les::files
