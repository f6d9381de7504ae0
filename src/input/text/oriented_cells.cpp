#include "les/input/text/oriented_cells.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "les/input/limits.hpp"
#include "les/input/text/cells.hpp"
#include "les/input/text/headings.hpp"
#include "les/parallel/error.hpp"

namespace les::text {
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

}  // namespace

OrientedCells::OrientedCells(const std::string& path, const Format& format,
                             const std::optional<ColumnChoice>& transposed, const HeaderTest& is_header,
                             PassProgress progress)
    : table_(path, format, transposed ? HeaderTest() : is_header),
      progress_(std::move(progress)),
      has_header_(format.header_rows != 0) {
  if (!format.header_rows) transposed ? judge_header_of_samples(is_header) : judge_header_of_columns();
  if (transposed) {
    rows_.emplace(table_, has_header_, *transposed, progress_);
    records_ = rows_->names.size();
  } else {
    columns_ = has_header_ ? table_.first_record() : data::Names::numbered("x", table_.layout().width);
  }
}

void OrientedCells::judge_header_of_columns() {
  const Layout& layout = table_.layout();
  if (layout.recognised) return;
  const NumbersIn numbers(table_.first_record(), 0);
  if (numbers.count > 0 && layout.titles > 0) {
    throw InputError(
        fmt::format("{}, line {} has {} names, but the rows below it have {} cells; give each column one "
                    "name, in quotes if it holds the delimiter",
                    table_.path(), layout.last_title_line, layout.last_title_width, layout.width));
  }
  doubtful_header_ = numbers.count >= numbers.words;
  if (numbers.like_names) return;
  throw InputError(fmt::format(
      "{}, line {} holds numbers where the column names should be; give --no-header to have them named "
      "x1, x2 and so on, --header-rows 1 if these are the names, or --features-in-rows if each line is a "
      "feature",
      table_.path(), layout.first_line));
}

void OrientedCells::judge_header_of_samples(const HeaderTest& is_header) {
  const data::Names& record = table_.first_record();
  const std::string corner = record[0];
  const NumbersIn numbers(record, 1);
  has_header_ = corner.empty() || (!is_header({corner}) && (numbers.like_names || numbers.words > 0));
  if (!has_header_ || corner.empty() || is_feature_heading(corner) || named_like_identifier(corner)) return;
  std::set<std::string> distinct;
  for (Index c = 1; c < record.size(); ++c) distinct.insert(record[c]);
  doubtful_header_ = numbers.count > numbers.words || std::ssize(distinct) < numbers.count + numbers.words;
}

data::Names OrientedCells::sample_names() const {
  data::Names names;
  if (!rows_ || !has_header_) return names;
  for (const Index column : rows_->samples) names.push_back(table_.first_record()[column]);
  return names;
}

std::string OrientedCells::place(Index variable, Index sample) const {
  const Index record = rows_ ? variable : sample;
  const auto after = std::ranges::upper_bound(line_jumps_, record, {}, &std::pair<Index, Index>::first);
  const Index line = std::prev(after)->second + record - std::prev(after)->first;
  const std::string name = variables()[variable];
  if (rows_) {
    const Index column = rows_->samples[sample];
    const std::string heading = has_header_ ? " (" + shown(table_.first_record()[column]) + ")" : "";
    return fmt::format("{}, line {} ({}), column {}{}", table_.path(), line, shown(name), column + 1,
                       heading);
  }
  return fmt::format("{}, line {}, column {}", table_.path(), line,
                     name.empty() ? std::to_string(variable + 1) : shown(name));
}

void OrientedCells::for_each_record(
    const std::function<void(Index, std::span<const std::string_view>)>& visit,
    const PassProgress& progress) {
  const auto changed = [&] { return InputError(table_.path() + " changed while it was read"); };
  const bool first_pass = line_jumps_.empty();
  Index record = 0;
  Index next_line = 0;
  std::vector<Index> totals;
  Cells gathered;
  const auto values_of = [&](const Cells& cells) -> std::span<const std::string_view> {
    if (!rows_) return std::span(cells).first(columns_.size());
    const std::vector<Index>& columns = rows_->samples;
    if (!columns.empty() && columns.back() - columns.front() < samples())
      return std::span(cells).subspan(columns.front(), samples());
    gathered.clear();
    for (const Index column : columns) gathered.push_back(cells[column]);
    return gathered;
  };
  const auto take_record = [&](const Cells& cells, Index line) {
    if (record == records_) throw changed();
    if (record == limits::kRows) {
      throw InputError(fmt::format("{} has more rows than the limit of {}", table_.path(), limits::kRows));
    }
    if (first_pass && line != next_line) line_jumps_.emplace_back(record, line);
    next_line = line + 1;
    if (first_pass && is_total_heading(cells[0])) totals.push_back(line);
    visit(record++, values_of(cells));
  };
  table_.for_each_record(has_header_ ? 1 : 0, take_record, progress);
  if (records_ >= 0 && record != records_) throw changed();
  records_ = record;
  if (!rows_ && totals == std::vector{next_line - 1}) {
    throw InputError(fmt::format("{}, line {} looks like a row of totals; remove it, or rename that sample",
                                 table_.path(), totals[0]));
  }
}

}  // namespace les::text
