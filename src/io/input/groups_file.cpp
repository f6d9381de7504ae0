#include <fmt/format.h>

#include <set>

#include "les/io/input/grouping.hpp"
#include "les/io/text/table.hpp"
#include "les/parallel/error.hpp"

namespace les::io::input {
namespace {

bool is_feature_heading(std::string_view cell) {
  return text::is_one_of(cell, {"feature", "features", "feature_name", "variable", "column", "name", "gene",
                                "snp", "id", "item"});
}

bool is_group_heading(std::string_view cell) {
  return text::is_one_of(cell, {"group", "groups", "group_name", "group_id", "set", "gene_set", "pathway"});
}

/// Names of members beside the numbers of their groups, before they are matched with the data.
struct Pairs {
  data::Names members;
  std::vector<Index> groups;  ///< kAbsent for a member of none
  data::Names group_names;
};

struct Matched {
  Membership membership;
  std::vector<Index> unknown;  ///< among the pairs
  bool overlapping = false;
};

Matched match_members(const Pairs& pairs, const Source& source, const ColumnFinder& finder) {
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

Membership skip_unmeasured(Matched matched, const Pairs& pairs, const std::string& path, const Source& source,
                           Notes& notes) {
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

/// How many different lengths the first lines have, among those long enough to be sets.
std::size_t set_lengths(const std::string& path, const std::string& encoding, char delimiter) {
  constexpr int kLinesTried = 20;
  std::set<std::ptrdiff_t> lengths;
  text::LineReader reader(path, encoding);
  std::string_view line;
  for (int tried = 0; tried < kLinesTried && reader.next(line);) {
    if (line.starts_with('#')) continue;
    ++tried;
    const std::ptrdiff_t delimiters = std::ranges::count(text::trim(line), delimiter);
    if (delimiters >= 2) lengths.insert(delimiters);
  }
  return lengths.size();
}

/// The delimiter of a GMT file, known by its name or by its lines of many lengths; nothing for another file.
std::optional<char> gmt_delimiter(const std::string& path, const std::string& encoding) {
  const std::string name = text::fold(path);
  if (!name.ends_with(".gmt") && !name.ends_with(".gmt.gz")) {
    return set_lengths(path, encoding, '\t') > 2 ? std::optional('\t') : std::nullopt;
  }
  for (const char delimiter : {'\t', ';', ',', ' '}) {
    if (set_lengths(path, encoding, delimiter) > 0) return delimiter;
  }
  throw InputError(path +
                   " has no sets; each line needs a name, a description and members, with tabs between");
}

Pairs read_gmt(const std::string& path, const std::string& encoding, char delimiter) {
  Pairs pairs;
  for (text::RecordReader reader(path, encoding, delimiter); reader.next();) {
    const text::Cells& cells = reader.cells();
    if (reader.plainly_comment() || cells.size() < 3) continue;
    for (const std::string_view member : std::span(cells).subspan(2)) {
      if (member.empty()) continue;
      pairs.members.push_back(text::clean(member));
      pairs.groups.push_back(pairs.group_names.size());
    }
    pairs.group_names.push_back(text::clean(cells[0]));
  }
  return pairs;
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
      if (!finder.index().find_all(name).empty() || finder.is_set_aside(name)) known.insert(name);
    }
    const bool headed = sheet.layout.recognised && is_feature_heading(heading) && !known.empty();
    scores.emplace_back(sheet.layout.recognised && is_group_heading(heading) ? -1
                        : headed                                             ? 1
                                                                             : 0,
                        std::ssize(known));
  }
  const Index features = std::ranges::max_element(scores) - scores.begin();
  std::vector<Index> others;
  for (Index c = 0; c < sheet.width(); ++c) {
    if (c != features && is_group_heading(sheet.columns[c][0])) return {features, c};
    if (c != features && (c > 0 || sheet.width() == 2 || !sheet.columns[c][0].empty())) others.push_back(c);
  }
  if (others.size() == 1) return {features, others[0]};
  throw InputError(
      fmt::format("{} has {}; it needs one of features and one of groups, headed `feature` and `group`",
                  sheet.path, counted(sheet.width(), "column")));
}

bool has_groups_header(const text::Sheet& sheet, Index features, Index groups, const ColumnFinder& finder,
                       Notes& notes) {
  const std::string name = sheet.columns[features][0];
  const std::string label = sheet.columns[groups][0];
  if (sheet.layout.recognised || name.empty()) return true;
  if (!finder.index().find_all(name).empty() || finder.is_set_aside(name)) return false;
  if (is_feature_heading(name) || is_group_heading(label)) return true;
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
void check_spellings(const Pairs& pairs, const text::Sheet& sheet, Index first_row, Notes& notes) {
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
  if (keys[worst].size() > kLongestCode) throw InputError(finding + "; spell them alike, or rename one");
  notes.push_back(finding + ", and are kept apart");
}

}  // namespace

Membership read_groups_file(const ReadOptions& options, const Source& source, Notes& notes) {
  const std::string& path = options.groups_file;
  const ColumnFinder finder(source);
  if (const std::optional<char> delimiter = gmt_delimiter(path, options.encoding)) {
    const Pairs pairs = read_gmt(path, options.encoding, *delimiter);
    return skip_unmeasured(match_members(pairs, source, finder), pairs, path, source, notes);
  }
  const text::Sheet sheet(path, options.encoding, [](const text::Cells& cells) {
    const auto any = [&](auto test) {
      return std::ranges::any_of(cells, [&](auto cell) { return test(text::clean(cell)); });
    };
    return any(is_group_heading) && any(is_feature_heading);
  });
  const auto [features, groups] = membership_columns(sheet, finder);
  const Index first = has_groups_header(sheet, features, groups, finder, notes) ? 1 : 0;
  if (first == 0 && sheet.layout.titles > 0) {
    notes.push_back(fmt::format("{}: skipped {} above the first `feature,group` row", path,
                                counted(sheet.layout.titles, "line")));
  }
  if (first == sheet.rows()) throw InputError(path + " has no `feature,group` rows");
  Pairs pairs;
  Labeller<std::string> labeller;
  for (Index row = first; row < sheet.rows(); ++row) {
    const std::string label = sheet.columns[groups][row];
    pairs.members.push_back(sheet.columns[features][row]);
    pairs.groups.push_back(text::is_missing(label) ? kAbsent : labeller(label));
  }
  pairs.group_names = to_names(labeller.labels());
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

}  // namespace les::io::input
