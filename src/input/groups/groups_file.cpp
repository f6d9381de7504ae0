#include <fmt/format.h>

#include <set>

#include "les/input/groups/gene_sets.hpp"
#include "les/input/groups/grouping.hpp"
#include "les/input/text/cell_rows.hpp"
#include "les/input/text/headings.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

struct Matched {
  Membership membership;
  std::vector<Index> unknown;  ///< among the pairs
  bool overlapping = false;
};

Matched match_members(const MemberPairs& pairs, const Source& source, const ColumnFinder& finder) {
  const NameIndex named(pairs.members, "");
  Matched matched;
  std::vector<Index> columns;
  std::vector<Index> groups;
  std::vector<Index> group_of_column(source.columns.size(), kAbsent);
  for (Index pair = 0; pair < pairs.members.size(); ++pair) {
    const std::string name = pairs.members[pair];
    std::vector<Index> found = finder.columns(name);
    // When the file also has the data's own spelling, this one means something else.
    const bool respelled = found.size() == 1 && source.columns[found[0]] != name &&
                           text::fold(source.columns[found[0]]) == text::fold(name);
    if (respelled && named.has_exactly(source.columns[found[0]])) found.clear();
    if (found.empty() && !finder.is_set_aside(name)) matched.unknown.push_back(pair);
    if (pairs.groups[pair] == kAbsent) continue;
    for (const Index column : found) {
      const Index earlier = std::exchange(group_of_column[column], pairs.groups[pair]);
      matched.overlapping = matched.overlapping || (earlier != kAbsent && earlier != pairs.groups[pair]);
      columns.push_back(column);
      groups.push_back(pairs.groups[pair]);
    }
  }
  matched.membership = membership_from_labels(std::move(groups), pairs.group_names);
  for (Index& item : matched.membership.columns.items) item = columns[item];
  return matched;
}

Membership skip_unmeasured(Matched matched, const MemberPairs& pairs, const std::string& path,
                           const Source& source, Notes& notes) {
  const data::Lists& sets = matched.membership.columns;
  if (sets.items.empty()) {
    throw InputError(
        fmt::format("none of the names in {} is a feature of {}, whose features are {}; use the same names",
                    path, source.path, listed(source.columns)));
  }
  std::set<std::string> names;
  for (const Index pair : matched.unknown) names.insert(pairs.members[pair]);
  if (!names.empty()) {
    notes.push_back(fmt::format(
        "{}: skipped {} not measured in the data, in {}: {}", path, counted(std::ssize(names), "set member"),
        counted(std::ssize(matched.unknown), "membership"), listed(to_names({names.begin(), names.end()}))));
  }
  Index empty = 0;
  for (Index k = 0; k < sets.size(); ++k) empty += sets[k].empty() ? 1 : 0;
  if (empty > 0)
    notes.push_back(fmt::format("{}: left out {} with no measured member", path, counted(empty, "set")));
  return std::move(matched.membership);
}

/// The columns of the features and of their groups: by their headings, or by where the data's names are.
std::pair<Index, Index> membership_columns(const text::Sheet& sheet, const ColumnFinder& finder) {
  constexpr Index kRowsTried = 1000;
  std::vector<std::pair<Index, Index>> scores;  // a heading outranks any count
  for (Index c = 0; c < sheet.width(); ++c) {
    const std::string heading = sheet.columns[c][0];
    std::set<std::string> known;
    for (Index row = 0; row < std::min(sheet.rows(), kRowsTried); ++row) {
      const std::string name = sheet.columns[c][row];
      if (finder.knows(name)) known.insert(name);
    }
    const bool headed = sheet.layout.recognised && text::is_feature_heading(heading) && !known.empty();
    scores.emplace_back(sheet.layout.recognised && text::is_group_heading(heading) ? -1
                        : headed                                                   ? 1
                                                                                   : 0,
                        std::ssize(known));
  }
  const Index features = std::ranges::max_element(scores) - scores.begin();
  std::vector<Index> others;
  for (Index c = 0; c < sheet.width(); ++c) {
    if (c != features && text::is_group_heading(sheet.columns[c][0])) return {features, c};
    if (c != features && (c > 0 || sheet.width() == 2 || !sheet.columns[c][0].empty())) others.push_back(c);
  }
  if (others.size() == 1) return {features, others[0]};
  throw InputError(
      fmt::format("{} has {}; it needs one of features and one of groups, headed `feature` and `group`, or "
                  "else a name that ends in .gmt if each line is a set",
                  sheet.path, counted(sheet.width(), "column")));
}

bool has_groups_header(const text::Sheet& sheet, Index features, Index groups, const ColumnFinder& finder,
                       Notes& notes) {
  const std::string name = sheet.columns[features][0];
  const std::string label = sheet.columns[groups][0];
  if (sheet.layout.recognised || name.empty()) return true;
  if (finder.knows(name)) return false;
  if (text::is_feature_heading(name) || text::is_group_heading(label)) return true;
  // A misspelt first feature must not pass for a header.
  bool like_a_row = text::as_number(label).has_value();
  for (Index row = 1; row < sheet.rows(); ++row)
    like_a_row = like_a_row || sheet.columns[groups][row] == label;
  if (!like_a_row)
    notes.push_back(fmt::format("{} ({}, {}) is taken as the header", sheet.place(0), text::shown(name),
                                text::shown(label)));
  return !like_a_row;
}

/// A slip in typing a group's name would split the group. Codes such as A and a may well be meant.
void check_spellings(const MemberPairs& pairs, const text::Sheet& sheet, Index first_row, Notes& notes) {
  constexpr std::size_t kLongestCode = 2;
  data::Names keys;
  for (Index k = 0; k < pairs.group_names.size(); ++k)
    keys.push_back(text::spelling_key(pairs.group_names[k]));
  const NameIndex index(keys, sheet.path);
  const std::vector<Index> alike = index.repeated();
  if (alike.empty()) return;
  const Index worst = *std::ranges::max_element(alike, {}, [&](Index k) { return keys[k].size(); });
  const Index other = index.find_all(keys[worst]).back();
  const std::string finding =
      fmt::format("{}: the groups {} and {} differ only in letter case or a full stop",
                  sheet.place(first_row + (std::ranges::find(pairs.groups, other) - pairs.groups.begin())),
                  text::shown(pairs.group_names[worst]), text::shown(pairs.group_names[other]));
  notes.warn_if(keys[worst].size() > kLongestCode,
                finding + ", and are kept apart; spell them alike if they are one");
}

}  // namespace

Membership read_groups_file(const ReadOptions& options, const Source& source, Notes& notes) {
  const std::string& path = options.groups_file;
  const ColumnFinder finder(source);
  if (const std::optional<MemberPairs> sets = read_gene_sets(path, options.encoding, finder, notes)) {
    return skip_unmeasured(match_members(*sets, source, finder), *sets, path, source, notes);
  }
  const text::Sheet sheet(path, {"", options.encoding}, [](const text::Cells& cells) {
    const auto any = [&](auto test) {
      return std::ranges::any_of(cells, [&](auto cell) { return test(text::clean(cell)); });
    };
    return any(text::is_group_heading) && any(text::is_feature_heading);
  });
  if (sheet.assumed_windows_1252) note_assumed_encoding(path, notes);
  const auto [features, groups] = membership_columns(sheet, finder);
  const Index first = has_groups_header(sheet, features, groups, finder, notes) ? 1 : 0;
  if (first == 0 && sheet.layout.titles > 0) {
    notes.push_back(fmt::format("{}: skipped {} above the first `feature,group` row", path,
                                counted(sheet.layout.titles, "line")));
  }
  if (first == sheet.rows()) throw InputError(path + " has no `feature,group` rows");
  MemberPairs pairs;
  Labeller<std::string> labeller;
  for (Index row = first; row < sheet.rows(); ++row) {
    const std::string label = sheet.columns[groups][row];
    pairs.members.push_back(sheet.columns[features][row]);
    pairs.groups.push_back(text::is_missing(label) ? kAbsent : labeller(text::plain_blanks(label)));
    if (pairs.groups.back() == pairs.group_names.size()) pairs.group_names.push_back(label);
  }
  check_spellings(pairs, sheet, first, notes);
  Matched matched = match_members(pairs, source, finder);
  if (matched.overlapping) return skip_unmeasured(std::move(matched), pairs, path, source, notes);
  if (matched.unknown.empty()) return std::move(matched.membership);
  const std::string more =
      matched.unknown.size() == 1 ? "" : fmt::format(" (nor are {} more names)", matched.unknown.size() - 1);
  throw InputError(fmt::format("{}: {} is no column of {}{}; correct the name or remove the row",
                               sheet.place(first + matched.unknown[0]),
                               text::shown(pairs.members[matched.unknown[0]]), source.path, more));
}

}  // namespace les::input
