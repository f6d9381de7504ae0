#include "les/results/provenance.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "les/parallel/error.hpp"
#include "result_parts.hpp"

namespace les::results {
namespace {

using SettingLines = std::vector<std::pair<std::string, std::string>>;

SettingLines parse_settings(const std::string& settings) {
  SettingLines parsed;
  std::istringstream lines(settings);
  for (std::string line; std::getline(lines, line);) {
    const std::size_t mark = line.find(" = ");
    if (mark != std::string::npos) parsed.emplace_back(line.substr(0, mark), line.substr(mark + 3));
  }
  return parsed;
}

std::string setting_value(const SettingLines& lines, const std::string& name) {
  const auto found = std::ranges::find(lines, name, &SettingLines::value_type::first);
  return found == lines.end() ? "the default" : found->second;
}

}  // namespace

Provenance read_provenance(const std::string& path) {
  const auto file = hdf5::File::open(path);
  const Index format = file.attribute<Index>("format_version").value_or(0);
  const std::string kind = file.text_attribute("kind").value_or("");
  if (format > kFormatVersion) {
    throw InputError(fmt::format("{} has format version {}, and les {} reads up to {}; use a newer les", path,
                                 format, LES_VERSION, kFormatVersion));
  }
  if (format < 1 || (kind != "fit" && kind != "splits" && kind != "simulate" && kind != "stability")) {
    throw InputError(fmt::format(
        "{} is not a result of les; give the file that fit, stability, splits or simulate wrote", path));
  }
  return {kind,
          text(file, "version"),
          text(file, "command"),
          text(file, "options"),
          text(file, "settings"),
          number<std::uint64_t>(file, "seed"),
          number<Index>(file, "ranks"),
          number<Index>(file, "ranks_per_fit"),
          text(file, "input_fingerprint"),
          text(file, "family"),
          number<Index>(file, "unconverged"),
          format};
}

std::string settings_difference(const std::string& settings, const std::string& expected) {
  const SettingLines ours = parse_settings(settings);
  const SettingLines theirs = parse_settings(expected);
  for (const SettingLines* lines : {&ours, &theirs}) {
    for (const auto& line : *lines) {
      const std::string& name = line.first;
      const std::string value = setting_value(ours, name);
      const std::string other = setting_value(theirs, name);
      if (value == other) continue;
      if (name == "input") return "other data or groups";
      if (name == "conventions") return std::string(kOtherConventions);
      if (name == "command") return fmt::format("`les {}` instead of `les {}`", value, other);
      if (value.starts_with("hash ") || other.starts_with("hash ")) return "another --" + name;
      return fmt::format("--{} {} instead of {}", name, value, other);
    }
  }
  return {};
}

}  // namespace les::results
