#include "les/input/name_index.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "les/files/unicode.hpp"
#include "les/input/text/headings.hpp"
#include "les/parallel/error.hpp"

namespace les::input {

data::Names to_names(const std::vector<std::string>& strings) {
  data::Names names;
  for (const std::string& item : strings) names.push_back(item);
  return names;
}

data::Names names_at(const data::Names& names, std::span<const Index> positions) {
  data::Names chosen;
  for (const Index position : positions) chosen.push_back(names[position]);
  return chosen;
}

data::Names with_replaced(const data::Names& names, const std::map<Index, std::string>& replacements) {
  data::Names result;
  for (Index j = 0; j < names.size(); ++j) {
    const auto found = replacements.find(j);
    result.push_back(found == replacements.end() ? names[j] : found->second);
  }
  return result;
}

std::string listed(const data::Names& names) {
  constexpr Index kShown = 6;
  std::string list;
  for (Index i = 0; i < std::min(names.size(), kShown); ++i)
    list += (i > 0 ? ", " : "") + text::shown(names[i]);
  return names.size() > kShown ? fmt::format("{} and {} more", list, names.size() - kShown) : list;
}

std::string NameIndex::key(Index position, bool folded) const {
  return folded ? text::fold(names_[position]) : names_[position];
}

const NameIndex::Hashes& NameIndex::table(bool folded) const {
  Hashes& entries = folded ? folded_ : exact_;
  if (!entries.empty()) return entries;
  entries.reserve(names_.size());
  for (Index i = 0; i < names_.size(); ++i) entries.emplace_back(std::hash<std::string>()(key(i, folded)), i);
  std::ranges::sort(entries);
  return entries;
}

std::vector<Index> NameIndex::matches(const std::string& name, bool folded) const {
  const std::string wanted = folded ? text::fold(name) : name;
  std::vector<Index> found;
  if (names_.is_numbered()) {
    Index number = 0;
    std::from_chars(wanted.data() + (wanted.find_last_not_of("0123456789") + 1),
                    wanted.data() + wanted.size(), number);
    if (number >= 1 && number <= names_.size() && key(number - 1, folded) == wanted)
      found.push_back(number - 1);
    return found;
  }
  const Hashes& entries = table(folded);
  const std::size_t hash = std::hash<std::string>()(wanted);
  for (auto at = std::ranges::lower_bound(entries, std::pair(hash, Index{0}));
       at != entries.end() && at->first == hash; ++at) {
    if (key(at->second, folded) == wanted) found.push_back(at->second);
  }
  return found;
}

std::vector<Index> NameIndex::find_all(const std::string& name) const {
  std::vector<Index> found = matches(name, false);
  return found.empty() ? matches(name, true) : found;
}

Index NameIndex::find(const std::string& name) const {
  const std::vector<Index> found = find_all(name);
  if (found.size() < 2) return found.empty() ? kAbsent : found[0];
  const std::string first = names_[found[0]];
  const std::string second = names_[found[1]];
  if (first == second) {
    throw InputError(fmt::format("{} has the name {} twice; rename one of them", owner_, text::shown(first)));
  }
  throw InputError(fmt::format("{} is ambiguous, since {} has both {} and {}; spell it exactly",
                               text::shown(name), owner_, text::shown(first), text::shown(second)));
}

std::vector<Index> NameIndex::find_fitting(const std::string& pattern) const {
  if (is_pattern(pattern)) return text::positions_fitting(names_, pattern);
  if (has_exactly(pattern)) return find_all(pattern);
  const Index found = find(pattern);
  return found == kAbsent ? std::vector<Index>() : std::vector{found};
}

std::vector<Index> NameIndex::repeated() const {
  std::vector<Index> found;
  if (names_.is_numbered()) return found;
  const Hashes& entries = table(false);
  for (std::size_t e = 1; e < entries.size(); ++e) {
    const auto [hash, position] = entries[e];
    const auto [previous_hash, previous] = entries[e - 1];
    if (hash != previous_hash || names_[position] != names_[previous]) continue;
    if (found.empty() || found.back() != previous) found.push_back(previous);
    found.push_back(position);
  }
  std::ranges::sort(found);
  return found;
}

}  // namespace les::input
