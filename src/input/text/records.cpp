#include "les/input/text/records.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "les/input/limits.hpp"
#include "les/input/text/cells.hpp"
#include "les/parallel/error.hpp"

namespace les::text {
namespace {

std::size_t comment_mark_length(std::string_view line) {
  if (line.starts_with("#N/A")) return 0;
  if (line.starts_with('#')) return std::min(line.find_first_not_of('#'), line.size());
  if (line.starts_with("```")) return line.size();
  if (line.starts_with("//")) return 2;
  return line.starts_with("% ") ? 1 : 0;
}

/// As in `!Series_title`, `!series_matrix_table_end` and `^DATASET = GDS1`. Their quotes need not pair up.
bool is_geo_metadata(std::string_view line) {
  if (line.starts_with('"')) line.remove_prefix(1);
  if (!line.starts_with('!') && !line.starts_with('^')) return false;
  return is_one_of(line.substr(1, line.find_first_of("_ ") - 1),
                   {"series", "sample", "platform", "dataset", "subset", "database", "annotation"});
}

}  // namespace

bool RecordReader::next(bool even_empty) {
  for (std::string_view line; lines_.next(line);) {
    if (lines_.number() <= skipped_ || (!of_lists_ && is_geo_metadata(line))) continue;
    line_ = lines_.number();
    mark_length_ = comment_mark_length(line);
    plainly_comment_ = mark_length_ > 0 && (mark_length_ == line.size() || line[mark_length_] == ' ');

    if (line.find('"') == std::string_view::npos) {
      split_plain(line);
    } else if (of_lists_ && delimiter_ == '\t') {
      split_plain(line);
      for (std::string_view& cell : cells_) {
        if (cell.size() > 1 && cell.starts_with('"') && cell.ends_with('"'))
          cell = trim(cell.substr(1, cell.size() - 2));
      }
    } else {
      split_quoted(line);
    }
    if (!std::ranges::all_of(cells_, &std::string_view::empty) || (even_empty && cells_.size() > 1))
      return true;
  }
  return false;
}

void RecordReader::remove_comment_mark() {
  if (mark_length_ == 0) return;
  cells_[0] = trim(cells_[0].substr(std::min(mark_length_, cells_[0].size())));
  if (cells_[0].empty() && (delimiter_ == kBlanks || delimiter_ == ' ')) cells_.erase(cells_.begin());
}

bool RecordReader::is_delimiter(char byte) const {
  return delimiter_ == kBlanks ? byte == ' ' || byte == '\t' : byte == delimiter_;
}

Cells::iterator RecordReader::grow_cells() {
  if (std::ssize(cells_) == limits::kTextColumns) {
    throw InputError(fmt::format("{}, line {} has more columns than the limit of {}; use HDF5 for such data",
                                 lines_.path(), line_, limits::kTextColumns));
  }
  const Index full = std::ssize(cells_);
  cells_.resize(std::min(2 * full + 1, limits::kTextColumns));
  return cells_.begin() + full;
}

void RecordReader::split_plain(std::string_view line) {
  const bool runs = delimiter_ == kBlanks;
  const char first = runs ? ' ' : delimiter_;
  const char second = runs ? '\t' : delimiter_;
  const char* const end = line.data() + line.size();
  // Cells overwrite those of the last record, which is much faster than appending them.
  auto next = cells_.begin();
  for (const char* begin = line.data();;) {
    const char* stop = begin;
    while (stop != end && *stop != first && *stop != second) ++stop;
    if (!runs || stop != begin) {
      if (next == cells_.end()) next = grow_cells();
      *next++ = trim({begin, stop});
    }
    if (stop == end) break;
    begin = stop + 1;
  }
  cells_.erase(next, cells_.end());
}

void RecordReader::split_quoted(std::string_view line) {
  unquoted_.clear();
  std::vector<std::size_t> ends;
  const auto is_padding = [&](char byte) {
    return (byte == ' ' || byte == '\t') && (delimiter_ == kBlanks || byte != delimiter_);
  };
  while (std::ssize(ends) <= limits::kTextColumns) {
    while (!line.empty() && is_padding(line.front())) line.remove_prefix(1);
    if (line.empty() && delimiter_ == kBlanks) break;
    if (line.starts_with('"')) take_quoted(line);
    const auto length =
        std::ranges::find_if(line, [&](char byte) { return is_delimiter(byte); }) - line.begin();
    unquoted_ += line.substr(0, length);
    ends.push_back(unquoted_.size());
    if (length == std::ssize(line)) break;
    line.remove_prefix(length + 1);
  }
  std::size_t begin = 0;
  auto next = cells_.begin();
  for (const std::size_t end : ends) {
    if (next == cells_.end()) next = grow_cells();
    *next++ = trim(std::string_view(unquoted_).substr(begin, end - begin));
    begin = end;
  }
  cells_.erase(next, cells_.end());
}

void RecordReader::take_quoted(std::string_view& rest) {
  const Index opened = lines_.number();
  const Index start = std::ssize(unquoted_);
  const auto unclosed = [&] {
    return InputError(
        fmt::format("{}, line {}: a quote is not closed; close or remove it", lines_.path(), opened));
  };
  const auto at_cell_end = [&] {
    const std::size_t next = rest.find_first_not_of(' ');
    return next == std::string_view::npos || is_delimiter(rest.front()) || is_delimiter(rest[next]);
  };
  // Prose has a few commas, but not just as many on each line as the last record had.
  const auto holds_rows = [&] {
    constexpr Index kMoreThanProseHas = 5;
    const Index between = std::ssize(cells_) - 1;
    return between >= (delimiter_ == '\t' ? 1 : kMoreThanProseHas) && delimiter_ != ' ' &&
           std::count(unquoted_.begin() + start, unquoted_.end(), delimiter_) ==
               between * (lines_.number() - opened);
  };
  rest.remove_prefix(1);
  while (true) {
    const std::size_t quote = rest.find('"');
    unquoted_ += rest.substr(0, quote);
    if (quote == std::string_view::npos) {
      rest = {};
      if (marked_as_comment()) return;
      if (std::ssize(unquoted_) - start > limits::kQuotedBytes || !lines_.next(rest)) throw unclosed();
      unquoted_ += '\n';
      continue;
    }
    const bool after_backslash = quote > 0 && rest[quote - 1] == '\\';
    rest.remove_prefix(quote + 1);
    if (after_backslash && !rest.empty() && !is_delimiter(rest.front())) {
      unquoted_.back() = '"';  // as R's write.table escapes it
    } else if (rest.starts_with('"')) {
      unquoted_ += '"';
      rest.remove_prefix(1);
    } else {
      // Two stray quotes must not swallow the rows between them.
      if (lines_.number() != opened && (!at_cell_end() || holds_rows())) throw unclosed();
      return;
    }
  }
}

}  // namespace les::text
