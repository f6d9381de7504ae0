#include "les/input/groups/gene_sets.hpp"

#include <fmt/format.h>

#include <set>

#include "les/input/columns/distinct_names.hpp"
#include "les/input/text/headings.hpp"
#include "les/input/text/records.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

constexpr int kLinesTried = 20;

/// How many different lengths the first lines have, among those long enough to be sets.
std::size_t set_lengths(const std::string& path, const std::string& encoding, char delimiter) {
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

/// Enrichr follows a member with its weight, as in TP53,1.0.
std::string member_name(std::string_view cell, const ColumnFinder& finder) {
  std::string name = text::clean(cell);
  const std::size_t comma = name.rfind(',');
  const bool weighted = comma != std::string::npos && text::as_number(text::trim(name.substr(comma + 1))) &&
                        !finder.knows(name);
  return weighted ? text::clean(name.substr(0, comma)) : name;
}

/// Whether the data's names stand where a set has its members, and not in one column as in a table.
bool has_lines_of_members(const std::string& path, const std::string& encoding, const ColumnFinder& finder) {
  constexpr int kSetsTried = 1000;
  std::set<std::size_t> positions;
  bool descriptions = false;
  auto reader = text::RecordReader::of_lists(path, encoding, '\t');
  for (int tried = 0; tried < kSetsTried && positions.size() < 2 && reader.next();) {
    if (reader.marked_as_comment()) continue;
    const text::Cells& cells = reader.cells();
    const bool header =
        tried++ == 0 && (cells[0].empty() || std::ranges::any_of(cells, text::is_group_heading));
    if (header) return false;
    descriptions = descriptions || cells.size() < 3 || !cells[1].empty();
    for (std::size_t c = 2; c < cells.size(); ++c) {
      if (!cells[c].empty() && finder.knows(member_name(cells[c], finder))) positions.insert(c);
    }
  }
  return positions.size() > (descriptions ? 1 : 0);
}

std::optional<char> gmt_delimiter(const std::string& path, const std::string& encoding,
                                  const ColumnFinder& finder) {
  const std::string name = text::fold(path);
  if (!name.ends_with(".gmt") && !name.ends_with(".gmt.gz")) {
    const std::size_t lengths = set_lengths(path, encoding, '\t');
    const bool sets = lengths > 2 || (lengths > 0 && has_lines_of_members(path, encoding, finder));
    return sets ? std::optional('\t') : std::nullopt;
  }
  for (const char delimiter : {'\t', ';', ',', ' '}) {
    if (set_lengths(path, encoding, delimiter) > 0) return delimiter;
  }
  throw InputError(path +
                   " has no sets; each line needs a name, a description and members, with tabs between");
}

}  // namespace

std::optional<MemberPairs> read_gene_sets(const std::string& path, const std::string& encoding,
                                          const ColumnFinder& finder, Notes& notes) {
  const std::optional<char> delimiter = gmt_delimiter(path, encoding, finder);
  if (!delimiter) return std::nullopt;
  MemberPairs pairs;
  Index weighted = 0;
  Index described_by_a_feature = 0;
  for (auto reader = text::RecordReader::of_lists(path, encoding, *delimiter); reader.next();) {
    const text::Cells& cells = reader.cells();
    if (reader.plainly_comment() || cells.size() < 3) continue;
    for (const std::string_view member : std::span(cells).subspan(2)) {
      if (member.empty()) continue;
      const std::string name = member_name(member, finder);
      weighted += name != text::clean(member) ? 1 : 0;
      pairs.members.push_back(name);
      pairs.groups.push_back(pairs.group_names.size());
    }
    pairs.group_names.push_back(text::clean(cells[0]));
    if (!cells[1].empty() && cells[1] != cells[0] && finder.knows(text::clean(cells[1])))
      ++described_by_a_feature;
  }
  pairs.group_names = DistinctNames(pairs.group_names, nullptr).noted(path, "set", notes);
  if (weighted > 0)
    notes.push_back(fmt::format("{}: ignored the weights of {}", path, counted(weighted, "member")));
  if (2 * described_by_a_feature > pairs.group_names.size()) {
    notes.warn(
        path +
        ": the second cell of a line is the set's description, but here most are features; if they are "
        "members, put an empty cell before them");
  }
  return pairs;
}

}  // namespace les::input
