#include "les/input/columns/factors.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <map>
#include <optional>

#include "les/files/unicode.hpp"
#include "les/input/name_index.hpp"
#include "les/input/text/cells.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

/// The LEVEL of a COLUMN=LEVEL that names `column`. Either may hold a = of its own.
std::optional<std::string> level_named_for(const std::string& column, const std::string& reference) {
  for (std::size_t at = reference.find('='); at != std::string::npos; at = reference.find('=', at + 1)) {
    if (text::fold(reference.substr(0, at)) == text::fold(column)) return reference.substr(at + 1);
  }
  return std::nullopt;
}

void require_followed(const std::string& reference, const std::vector<data::Factor>& factors) {
  data::Names columns;
  for (const data::Factor& factor : factors) {
    columns.push_back(factor.column);
    const std::optional<std::string> level = level_named_for(factor.column, reference);
    if (!level) continue;
    if (text::fold(*level) == text::fold(factor.levels.front())) return;
    throw InputError(
        fmt::format("--reference is {}, but that factor is already coded against {}; name each column "
                    "once, and for imported data give the option to `les import`",
                    text::shown(reference), text::shown(factor.levels.front())));
  }
  throw InputError(
      fmt::format("--reference {} is no COLUMN=LEVEL of a factor{}; a column of numbers needs --factors too",
                  text::shown(reference), factors.empty() ? "" : " (they are " + listed(columns) + ")"));
}

void warn_of_odd_references(const std::vector<data::Factor>& factors, const ReadOptions& options,
                            Notes& notes) {
  data::Names likelier;
  for (const data::Factor& factor : factors) {
    const auto control = std::ranges::find_if(factor.levels, sounds_like_control);
    const auto is_named = [&](const std::string& one) {
      return level_named_for(factor.column, one).has_value();
    };
    if (control == factor.levels.end() || control == factor.levels.begin() || factor.levels.front().empty() ||
        std::ranges::any_of(options.references, is_named)) {
      continue;
    }
    likelier.push_back(factor.column + "=" + *control);
  }
  if (likelier.size() == 0) return;
  notes.warn(
      fmt::format("the reference of a factor is its first level in byte order, though {} {} like the natural "
                  "one; --reference COLUMN=LEVEL chooses",
                  listed(likelier), likelier.size() == 1 ? "sounds" : "each sound"));
}

}  // namespace

std::string indicator_name(const data::Factor& factor, Index level) {
  return factor.column + "=" + factor.levels[level];
}

const data::Factor* find_factor(const std::vector<data::Factor>& factors, const std::string& column) {
  auto found = std::ranges::find(factors, column, &data::Factor::column);
  if (found == factors.end()) {
    found = std::ranges::find(factors, text::fold(column),
                              [](const auto& one) { return text::fold(one.column); });
  }
  return found == factors.end() ? nullptr : &*found;
}

data::Factor make_factor(const std::string& column, std::vector<std::string> levels,
                         const ReadOptions& options) {
  for (const std::string& reference : options.references) {
    const std::optional<std::string> level = level_named_for(column, reference);
    if (!level) continue;
    const data::Names names = to_names(levels);
    const Index found = NameIndex(names, "the factor " + text::shown(column)).find(*level);
    if (found == kAbsent) {
      throw InputError(fmt::format("--reference names the level {}, but {} has {}; name one of them",
                                   text::shown(*level), text::shown(column), listed(names)));
    }
    std::rotate(levels.begin(), levels.begin() + found, levels.begin() + found + 1);
  }
  return {column, std::move(levels)};
}

void describe_factors(const std::vector<data::Factor>& factors, const ReadOptions& options, Notes& notes) {
  constexpr std::size_t kDescribed = 8;
  for (const std::string& reference : options.references) require_followed(reference, factors);
  for (const data::Factor& factor : std::span(factors).first(std::min(kDescribed, factors.size()))) {
    notes.push_back(fmt::format("{} is a factor with the levels {}; the first is the reference",
                                text::shown(factor.column), listed(to_names(factor.levels))));
  }
  if (factors.size() > kDescribed)
    notes.push_back(fmt::format("{} columns are factors in all", factors.size()));
  warn_of_odd_references(factors, options, notes);
  for (const data::Factor& factor : factors) {
    const auto unreported = std::ranges::find_if(factor.levels, text::MissingCodes::is_unreported);
    if (unreported == factor.levels.end()) continue;
    return notes.warn(fmt::format(
        "{} is a level of {}; if it means missing, as at the GDC, give --missing mean or --missing drop",
        text::shown(*unreported), text::shown(factor.column)));
  }
}

std::vector<Index> code_levels(const data::Factor& factor, const std::vector<std::string>& levels,
                               NewLevels rule, const std::function<std::string(Index)>& place, Notes& notes) {
  const data::Names known = to_names(factor.levels);
  data::Names plain;
  for (const std::string& level : factor.levels) plain.push_back(text::plain_blanks(level));
  const NameIndex exact(known, "the training data");
  const NameIndex alike(plain, "the training data");
  std::vector<Index> codes;
  data::Names unseen;
  for (const std::string& level : levels) {
    const Index code = exact.has_exactly(level) ? exact.find(level) : alike.find(text::plain_blanks(level));
    if (code == kAbsent && rule == NewLevels::kError) {
      throw InputError(
          fmt::format("{}: the level {} was not in the training data, which has {}; use one of them, or "
                      "give --new-levels reference or --new-levels missing",
                      place(std::ssize(codes)), text::shown(level), listed(known)));
    }
    if (code == kAbsent) unseen.push_back(level);
    codes.push_back(code == kAbsent && rule == NewLevels::kReference ? 0 : code);
  }
  if (unseen.size() > 0) {
    notes.warn(
        fmt::format("{} has {} that the training data lacked, taken as {}: {}", text::shown(factor.column),
                    counted(unseen.size(), "level"),
                    rule == NewLevels::kReference ? "the reference " + text::shown(known[0]) : "missing",
                    listed(unseen)));
  }
  return codes;
}

void read_levels_as_numbers(text::Variable& factor) {
  if (factor.levels.empty()) return;
  std::vector<double> numbers;
  for (const std::string& level : factor.levels) {
    const std::optional<double> number = text::as_number(level);
    if (!number) return;
    numbers.push_back(*number);
  }
  for (double& value : factor.values) {
    if (!std::isnan(value)) value = numbers[static_cast<Index>(value)];
  }
  factor.levels.clear();
}

bool read_numbers_as_levels(text::Variable& variable, const data::Factor& trained) {
  std::map<double, std::string> spellings;
  for (const std::string& level : trained.levels) {
    const std::optional<double> number = text::as_number(level);
    if (!number || !spellings.emplace(*number, level).second) return false;
  }
  std::map<double, Index> level_of_number;
  for (double& value : variable.values) {
    if (std::isnan(value)) continue;
    const auto [entry, fresh] = level_of_number.try_emplace(value, std::ssize(variable.levels));
    if (fresh)
      variable.levels.push_back(spellings.contains(value) ? spellings.at(value) : fmt::to_string(value));
    value = static_cast<double>(entry->second);
  }
  return true;
}

bool sounds_like_control(const std::string& label) {
  const auto is_letter = [](unsigned char c) { return std::isalpha(c) != 0; };
  for (auto begin = label.begin(); begin != label.end();) {
    const auto end = std::find_if_not(begin, label.end(), is_letter);
    if (text::is_one_of(
            {begin, end},
            {"control",   "controls", "ctrl",    "ctl",      "normal",    "healthy",      "unaffected",
             "untreated", "placebo",  "vehicle", "mock",     "sham",      "baseline",     "wild",
             "wildtype",  "wt",       "benign",  "negative", "neg",       "absent",       "never",
             "none",      "no",       "non",     "not",      "noncancer", "nonresponder", "nonsmoker",
             "nontumor",  "alive",    "living",  "well"})) {
      return true;
    }
    begin = std::find_if(end, label.end(), is_letter);
  }
  return false;
}

}  // namespace les::input
