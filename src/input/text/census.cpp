#include "les/input/text/census.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "les/files/unicode.hpp"
#include "les/input/limits.hpp"
#include "les/parallel/error.hpp"

namespace les::text {
namespace {

constexpr Index kAlwaysFew = 10;  ///< levels

}  // namespace

Census::Census(const std::vector<Plan>& plans, char decimal, Place place, MissingCodes codes)
    : numbers_(decimal), place_(std::move(place)), codes_(std::move(codes)) {
  tallies_.reserve(plans.size());
  for (const Plan plan : plans) tallies_.push_back({plan});
}

void Census::run(const std::string& path, char delimiter, const std::function<void()>& pass) {
  pass();
  if (!numbers_.settle(path, delimiter)) return;
  for (Tally& tally : tallies_) tally = {tally.plan};
  words_.clear();
  kept_.clear();
  pass();
}

void Census::add_word(Index variable, Index row, std::string_view cell) {
  const std::string word = clean(cell);
  Kept kept{kNaN, false};
  const bool is_code = !tallies_[variable].plan.literal && codes_.has_from_registry(word);
  if (is_code && registry_code_.empty()) registry_code_ = word;
  if (is_code || is_missing(word) || codes_.has(word)) {
    has_missing_ = true;
  } else {
    assumed_windows_1252_ = assumed_windows_1252_ || !is_utf8(cell);
    Words& words = words_[variable];
    ++words.count;
    if (std::ssize(words.first_rows) <= limits::kLevels) {
      const auto [entry, fresh] = words.first_rows.try_emplace(plain_blanks(word), row);
      if (fresh && entry->first != word) words.spellings[entry->first] = word;
      const auto spelling = words.spellings.find(entry->first);
      if (spelling != words.spellings.end() && spelling->second != word) words.spellings.erase(spelling);
      has_missing_ = has_missing_ || (fresh && is_missing_number(entry->first));
      kept = {static_cast<double>(entry->second), true};
    }
  }
  if (tallies_[variable].plan.keep) keep(variable, kept);
}

void Census::keep(Index variable, Kept kept) {
  kept_[variable].push_back(kept);
}

double Census::word_as_number(std::string_view cell) {
  return logical_value(clean(cell)).value_or(kNaN);
}

bool Census::is_numeric(Index variable) const {
  const Tally& tally = tallies_[variable];
  if (tally.plan.labels) return false;
  const auto found = words_.find(variable);
  if (found == words_.end()) return true;
  return std::ranges::all_of(found->second.first_rows, [&](const auto& entry) {
    return is_missing_number(entry.first) || (tally.numbers == 0 && logical_value(entry.first));
  });
}

bool Census::mostly_distinct_words(Index variable) const {
  const auto found = words_.find(variable);
  if (found == words_.end()) return false;
  const Words& words = found->second;
  const Index levels = std::ssize(words.first_rows);
  const bool distinct = levels == words.count || (levels > kAlwaysFew && 2 * levels > words.count) ||
                        has_too_many_levels(variable);
  return distinct && words.count > 2 * Index{tallies_[variable].numbers};
}

bool Census::has_too_many_levels(Index variable) const {
  const auto found = words_.find(variable);
  return found != words_.end() && std::ssize(found->second.first_rows) > limits::kLevels;
}

Census::Kind Census::kind(Index variable) const {
  const Tally& tally = tallies_[variable];
  if (tally.plan.labels) return Kind::kFactor;
  if (is_numeric(variable)) return Kind::kNumeric;
  const Words& words = words_.at(variable);
  const auto quantity = [](const auto& entry) {
    return is_quantity(entry.first) || is_missing_number(entry.first);
  };
  // A few doses, such as 0.5 mg and 1.5 mg, do make a factor.
  const bool varied =
      std::ssize(words.first_rows) > kAlwaysFew || std::ssize(words.first_rows) == words.count;
  if (tally.numbers >= words.count || (varied && std::ranges::all_of(words.first_rows, quantity))) {
    refuse_word(variable, std::string(kNumberOrCode) +
                              (tally.plan.needed ? "" : ", or name the column in --drop or --factors"));
  }
  if (mostly_distinct_words(variable) && !tally.plan.keep) return Kind::kIdentifier;
  if (holds_dates(variable) && !tally.plan.keep) return Kind::kDate;
  if (tally.numbers > 0) {
    throw InputError(
        fmt::format("{} holds a number, but other cells of that column hold words such as {}; mend the "
                    "cells, or name what "
                    "means missing in --na{}",
                    place_(variable, tally.first_number), shown(words.first_rows.begin()->first),
                    tally.plan.needed ? "" : ", or name the column in --factors or --drop"));
  }
  refuse_near_duplicates(variable);
  return Kind::kFactor;
}

void Census::require_numbers(Index variable, std::string_view cure) const {
  if (!is_numeric(variable)) refuse_word(variable, cure);
}

bool Census::holds_dates(Index variable) const {
  const auto found = words_.find(variable);
  if (found == words_.end()) return false;
  const auto& words = found->second.first_rows;
  return 2 * std::ranges::count_if(words, [](const auto& entry) { return is_date(entry.first); }) >=
         std::ssize(words);
}

Index Census::count_values(Index variable) const {
  const auto found = words_.find(variable);
  return tallies_[variable].numbers + (found == words_.end() ? 0 : found->second.count);
}

Index Census::rows_of_labels(Index variable) const {
  const Tally& tally = tallies_[variable];
  if (tally.numbers == 0 || is_numeric(variable)) return 0;
  const Words& words = words_.at(variable);
  const bool above = std::ranges::all_of(words.first_rows, [&](const auto& entry) {
    return entry.second < tally.first_number || is_missing_number(entry.first);
  });
  return above && words.count <= tally.numbers ? tally.first_number : 0;
}

void Census::refuse_word(Index variable, std::string_view cure) const {
  const auto& words = words_.at(variable).first_rows;
  const auto first = std::ranges::min_element(
      words, {}, [](const auto& entry) { return std::pair(is_missing_number(entry.first), entry.second); });
  throw InputError(
      fmt::format("{}: {} is not a number; {}", place_(variable, first->second), shown(first->first), cure));
}

void Census::refuse_near_duplicates(Index variable) const {
  std::map<std::string, std::string> spellings;
  for (const auto& [word, row] : words_.at(variable).first_rows) {
    const std::string key = spelling_key(word);
    const bool genotype = word.size() == 2 && key.size() == 2 && key[0] == key[1];  // AA, Aa and aa differ
    const auto [other, fresh] = spellings.try_emplace(key, word);
    if (fresh || genotype) continue;
    const Index other_row = words_.at(variable).first_rows.at(other->second);
    throw InputError(
        fmt::format("{}: the levels {} and {} differ only in letter case or a full stop; spell them alike{}",
                    place_(variable, std::max(row, other_row)), shown(word), shown(other->second),
                    tallies_[variable].plan.needed
                        ? ""
                        : ", or name the column in --factors to keep them apart, or in --drop"));
  }
}

std::map<std::string, Index> Census::levels(Index variable) const {
  const auto found = words_.find(variable);
  if (found == words_.end()) return {};
  std::map<std::string, Index> words = found->second.first_rows;
  for (const auto& [plain, written] : found->second.spellings) {
    auto entry = words.extract(plain);
    entry.key() = written;
    words.insert(std::move(entry));
  }
  if (std::ssize(words) <= limits::kLevels) return words;
  const Index last =
      std::ranges::max_element(words, {}, [](const auto& entry) { return entry.second; })->second;
  throw InputError(
      fmt::format("{}: this text column has more levels than the limit of {}; merge some, or --drop it",
                  place_(variable, last), limits::kLevels));
}

Index Census::first_value(Index variable) const {
  const auto found = words_.find(variable);
  return found == words_.end() ? tallies_[variable].first_number : found->second.first_rows.begin()->second;
}

Variable Census::variable(Index variable, std::string name) const {
  Variable result{
      std::move(name), {}, {}, [place = place_, variable](Index row) { return place(variable, row); }};
  const bool numeric = kind(variable) == Kind::kNumeric;
  std::map<Index, double> value_by_first_row;
  for (const auto& [word, row] : levels(variable)) {
    value_by_first_row[row] =
        numeric ? logical_value(word).value_or(kNaN) : static_cast<double>(result.levels.size());
    if (!numeric) result.levels.push_back(word);
  }
  const auto found = kept_.find(variable);
  if (found == kept_.end()) return result;
  result.values.reserve(found->second.size());
  for (const auto [value, word] : found->second) {
    result.values.push_back(word ? value_by_first_row[static_cast<Index>(value)] : value);
  }
  return result;
}

char decimal_mark(const std::string& option) {
  if (option.empty()) return 0;
  if (is_one_of(option, {".", "point"})) return '.';
  if (is_one_of(option, {",", "comma"})) return ',';
  throw InputError("--decimal takes . or , and not " + shown(option));
}

}  // namespace les::text
