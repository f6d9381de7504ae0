#include <fmt/format.h>

#include <cmath>
#include <numeric>
#include <set>

#include "les/input/samples/match.hpp"
#include "les/input/text/headings.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

std::vector<Index> columns_like_ids(const text::Sheet& sheet, bool has_header, const ReadOptions& options) {
  const Index first = has_header ? 1 : 0;
  const data::Names named = to_names(options.id_columns);
  std::vector<Index> columns;
  for (Index c = 0; c < sheet.width(); ++c) {
    const std::string heading = sheet.columns[c][0];
    const bool by_heading = has_header && (heading.empty() || text::is_id_heading(heading) ||
                                           text::named_like_identifier(heading) ||
                                           !NameIndex(named, "--id").find_all(heading).empty());
    const bool leading_numbers = !has_header && c < 2 && c + 1 < sheet.width() && c == std::ssize(columns) &&
                                 !distinct_whole_numbers(sheet.columns[c], 0).empty();
    if (by_heading || leading_numbers || holds_distinct_words(sheet.columns[c], first)) columns.push_back(c);
  }
  // Without a header, as in PLINK's files, only the family stands before an id.
  if (!has_header && !columns.empty() && columns.front() == 1 && sheet.width() > 2)
    columns.insert(columns.begin(), 0);
  return columns;
}

[[noreturn]] void refuse_unmatched_ids(const text::Sheet& sheet, Index column, bool same_count,
                                       const Source& source) {
  const std::string id = text::shown(sheet.columns[column][sheet.rows() - 1]);
  const std::string or_order = same_count ? ", or give --row-order if the rows are in the same order" : "";
  if (source.is_text &&
      !NameIndex(source.columns, "").find_all(sheet.columns[column][sheet.rows() - 1]).empty()) {
    throw InputError(fmt::format("the ids in {}, such as {}, head columns of {}; give --features-in-rows",
                                 sheet.path, id, source.path));
  }
  if (source.sample_names.size() == 0) {
    throw InputError(
        fmt::format("{} has ids such as {}, but {} has no sample names; {}{}", sheet.path, id, source.path,
                    source.is_text ? "name their column with --id" : "add /sample_names", or_order));
  }
  throw InputError(
      fmt::format("the ids in {}, such as {}, are not those of {}, whose ids are {}; use the same "
                  "ids, or name their columns with --id{}",
                  sheet.path, id, source.path, listed(source.sample_names), or_order));
}

}  // namespace

bool shows_header(const text::Sheet& sheet) {
  if (sheet.layout.recognised || sheet.columns[0][0].empty()) return true;
  const auto is_word = [](const std::string& cell) {
    return !text::as_number(cell) && !text::is_missing(cell) && !text::is_missing_number(cell);
  };
  // The ids, which come first, may mix words and numbers.
  return std::any_of(sheet.columns.begin() + std::min<Index>(2, sheet.width() - 1), sheet.columns.end(),
                     [&](const data::Names& column) {
                       bool numbers = false;
                       for (Index row = 1; row < column.size(); ++row) {
                         if (is_word(column[row])) return false;
                         numbers = numbers || text::as_number(column[row]);
                       }
                       return numbers && is_word(column[0]) && !text::as_number(sheet.columns[0][0]);
                     });
}

std::vector<double> distinct_whole_numbers(const data::Names& column, Index first) {
  std::vector<double> numbers;
  for (Index row = first; row < column.size(); ++row) {
    numbers.push_back(text::as_number(column[row]).value_or(text::kNaN));
    if (numbers.back() != std::trunc(numbers.back())) return {};
  }
  return std::set(numbers.begin(), numbers.end()).size() == numbers.size() ? numbers : std::vector<double>();
}

bool numbers_the_rows(const data::Names& column) {
  if (!text::is_one_of(column[0], {"", "unnamed: 0", "...1", "x"})) return false;
  const std::vector<double> numbers = distinct_whole_numbers(column, 1);
  return !numbers.empty() && std::ranges::is_sorted(numbers) &&
         (numbers.front() == 0 || numbers.front() == 1) &&
         numbers.back() - numbers.front() == static_cast<double>(numbers.size() - 1);
}

bool holds_distinct_words(const data::Names& column, Index first) {
  std::set<std::string> seen;
  Index numbers = 0;
  for (Index row = first; row < column.size(); ++row) {
    if (!seen.insert(column[row]).second) return false;
    numbers += text::as_number(column[row]) || text::is_quantity(column[row]) ? 1 : 0;
  }
  return seen.size() > 2 && 2 * numbers < std::ssize(seen);
}

SampleMatch match_by_order(const text::Sheet& sheet, std::optional<bool> has_header, const Source& source,
                           const ReadOptions& options, Notes& notes) {
  const auto heads_it = [&](const data::Names& column) {  // pandas heads a nameless column 0
    return column[0] == "0" ||
           (!text::as_number(column[0]) && NameIndex(column, "").find_all(column[0]).size() == 1);
  };
  SampleMatch match;
  match.has_header =
      has_header.value_or(shows_header(sheet) ||
                          (sheet.rows() == source.rows + 1 && std::ranges::all_of(sheet.columns, heads_it)));
  const Index first = match.has_header ? 1 : 0;
  const Index count = sheet.rows() - first;
  if (count == 0) throw InputError(sheet.path + " has a header but no rows of data");
  match.id_columns = columns_like_ids(sheet, match.has_header, options);
  std::vector<Index> ids = match.id_columns;
  if (sheet.columns[0][0].empty() && numbers_the_rows(sheet.columns[0])) std::erase(ids, 0);
  const bool may_be_ids = sheet.width() > 1 && !sheet.columns[0][0].empty() &&
                          !text::is_one_of(sheet.columns[0][0], {"y", text::fold(options.response)}) &&
                          !distinct_whole_numbers(sheet.columns[0], first).empty();
  if (ids.empty() && may_be_ids) ids.push_back(0);
  if (!options.row_order && !ids.empty())
    refuse_unmatched_ids(sheet, ids.back(), count == source.rows, source);
  if (!options.holdout_path.empty() && options.holdout_path != options.path) {
    throw InputError(fmt::format(
        "{} cannot be matched in row order to both {} and the holdout set; give it a column of their ids, or "
        "put its values in those two files",
        sheet.path, source.path));
  }
  if (count != source.rows) {
    throw InputError(
        fmt::format("{} has {} of values, but {} has {}; to be matched in row order it needs one for each, "
                    "with NA where a value is missing, or else a column of ids",
                    sheet.path, counted(count, "row"), source.path, counted(source.rows, "sample")));
  }
  if (sheet.layout.one_short && !NameIndex(sheet.columns[0], "").repeated().empty()) {
    throw InputError(sheet.path +
                     ": the header is one name short; name every column, and write decimal points");
  }
  match.rows.resize(count);
  std::iota(match.rows.begin(), match.rows.end(), first);
  notes.warn_if(
      !options.row_order,
      fmt::format(
          "{}: matched all {} of {} in row order{}", sheet.path, counted(count, "sample"), source.path,
          options.row_order ? "" : ", since the file has no ids; --row-order confirms that this is meant"));
  return match;
}

}  // namespace les::input
