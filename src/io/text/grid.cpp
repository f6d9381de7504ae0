#include "les/io/text/grid.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "les/io/limits.hpp"
#include "les/io/text/cells.hpp"
#include "les/parallel/error.hpp"

namespace les::io::text {
namespace {

/// The numbers among a record's cells. Those in a header are distinct and whole, as ids are.
struct NumbersIn {
  Index count = 0;
  Index words = 0;
  bool like_names = true;

  NumbersIn(const data::Names& record, Index first) {
    std::vector<double> numbers;
    for (Index c = first; c < record.size(); ++c) {
      const std::optional<double> number = as_number(record[c]);
      if (number) numbers.push_back(*number);
      if (!number && !is_missing(record[c])) ++words;
      like_names = like_names && (!number || *number == std::trunc(*number));
    }
    count = std::ssize(numbers);
    std::ranges::sort(numbers);
    like_names = like_names && std::ranges::adjacent_find(numbers) == numbers.end();
  }
};

bool is_total(std::string_view cell) {
  return !cell.empty() && cell.front() > '9' && is_one_of(cell, {"total", "totals", "grand total", "sum"});
}

}  // namespace

Grid::Grid(const std::string& path, const Format& format, bool transposed, const HeaderTest& is_header)
    : table_(path, format, transposed ? HeaderTest() : is_header), transposed_(transposed) {
  if (transposed) {
    read_row_names(is_header);
  } else {
    require_header();
    variables_ = table_.first_record();
  }
}

void Grid::require_header() const {
  const Layout& layout = table_.layout();
  if (layout.recognised) return;
  const NumbersIn numbers(table_.first_record(), 0);
  if (numbers.count > 0 && layout.titles > 0) {
    throw InputError(
        fmt::format("{}, line {} has {} names, but the rows below it have {} cells; give each column one "
                    "name, in quotes if "
                    "it holds the delimiter",
                    table_.path(), layout.last_title_line, layout.last_title_width, layout.width));
  }
  if (numbers.like_names) return;
  throw InputError(
      fmt::format("{}, line {} holds numbers where the column names should be; add a header, or give "
                  "--features-in-rows if "
                  "each line is a feature",
                  table_.path(), layout.first_line));
}

void Grid::read_row_names(const HeaderTest& is_header) {
  const std::string corner = table_.first_record()[0];
  const NumbersIn numbers(table_.first_record(), 1);
  has_header_ = corner.empty() || (!is_header({corner}) && (numbers.like_names || numbers.words > 0));
  table_.for_each_record(has_header_ ? 1 : 0, [&](const Cells& cells, Index line) {
    if (variables_.size() == limits::kFeatures || std::ssize(cells[0]) > limits::kNameBytes) {
      throw InputError(fmt::format("{}, line {} is past the limit of {} features, or of {} bytes for a name",
                                   table_.path(), line, limits::kFeatures, limits::kNameBytes));
    }
    if (cells[0].empty())
      throw InputError(fmt::format("{}, line {} has no name; give it one", table_.path(), line));
    variables_.push_back(clean(cells[0]));
    const auto last = std::find_if_not(cells.rbegin(), cells.rend(), std::mem_fn(&std::string_view::empty));
    width_ = std::max({width_, table_.layout().required, cells.rend() - last});
  });
  records_ = variables_.size();
}

data::Names Grid::sample_names() const {
  data::Names names;
  if (!transposed_ || !has_header_) return names;
  for (Index sample = 0; sample < samples(); ++sample) names.push_back(table_.first_record()[sample + 1]);
  return names;
}

std::string Grid::place(Index variable, Index sample) const {
  const Index record = transposed_ ? variable : sample;
  const auto after = std::ranges::upper_bound(line_jumps_, record, {}, &std::pair<Index, Index>::first);
  const Index line = std::prev(after)->second + record - std::prev(after)->first;
  const std::string name = variables_[variable];
  if (transposed_)
    return fmt::format("{}, line {} ({}), column {}", table_.path(), line, shown(name), sample + 2);
  return fmt::format("{}, line {}, column {}", table_.path(), line,
                     name.empty() ? std::to_string(variable + 1) : shown(name));
}

void Grid::for_each_record(const std::function<void(Index, std::span<const std::string_view>)>& visit) {
  const auto changed = [&] { return InputError(table_.path() + " changed while it was read"); };
  const bool first_pass = line_jumps_.empty();
  Index record = 0;
  Index next_line = 0;
  std::vector<Index> totals;
  table_.for_each_record(has_header_ ? 1 : 0, [&](const Cells& cells, Index line) {
    if (record == records_) throw changed();
    if (record == limits::kRows) {
      throw InputError(fmt::format("{} has more rows than the limit of {}", table_.path(), limits::kRows));
    }
    if (first_pass && line != next_line) line_jumps_.emplace_back(record, line);
    next_line = line + 1;
    if (first_pass && is_total(cells[0])) totals.push_back(line);
    visit(record++,
          std::span(cells).subspan(transposed_ ? 1 : 0, transposed_ ? samples() : variables_.size()));
  });
  if (records_ >= 0 && record != records_) throw changed();
  records_ = record;
  if (!transposed_ && totals == std::vector{next_line - 1}) {
    throw InputError(fmt::format("{}, line {} looks like a row of totals; remove it, or rename that sample",
                                 table_.path(), totals[0]));
  }
}

}  // namespace les::io::text
