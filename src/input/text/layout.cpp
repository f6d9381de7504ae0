#include "les/input/text/layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <exception>
#include <map>
#include <optional>
#include <span>

#include "les/input/text/cells.hpp"
#include "les/parallel/error.hpp"

namespace les::text {
namespace {

/// In order of preference. A single space keeps empty cells, which a run of blanks cannot.
constexpr std::string_view kDelimiters{"\t;|, \0", 6};
constexpr std::size_t kPunctuation = 4;

/// What one record looks like under one delimiter.
struct Glimpse {
  Index line = 0;
  Index width = 0;
  Index used = 0;     ///< cells up to the last that has text
  Index filled = 0;   ///< cells with text; the first always counts, since row names have no heading
  Index unsplit = 0;  ///< words that hold a likelier delimiter
  bool numbers = false;
  bool comment = false;
  bool recognised = false;
  bool prose = false;
  bool first_cell_empty = false;
  bool respondent_heading = false;  ///< it starts as SurveyMonkey's header does
  bool import_ids = false;          ///< it is the last row of Qualtrics' header
};

Glimpse glimpse(RecordReader& reader, char delimiter, const HeaderTest& is_header) {
  reader.remove_comment_mark();
  const Cells& cells = reader.cells();
  const std::string_view likelier =
      kDelimiters.substr(0, std::min(kDelimiters.find(delimiter), kPunctuation));
  Glimpse record{.line = reader.line(), .width = std::ssize(cells), .comment = reader.marked_as_comment()};
  for (Index c = 0; c < record.width; ++c) {
    if (c == 0 || !cells[c].empty()) ++record.filled;
    if (cells[c].empty()) continue;
    record.used = c + 1;
    const bool suspect = cells[c].find_first_of(likelier) != std::string_view::npos;
    if (record.numbers && !suspect) continue;
    const bool number = as_number(cells[c]).has_value();
    record.numbers = record.numbers || number;
    if (suspect && !number) ++record.unsplit;
  }
  record.recognised = is_header && is_header(cells);
  record.prose = reader.plainly_comment();
  if (cells.empty()) return record;
  record.first_cell_empty = cells[0].empty();
  record.respondent_heading =
      cells.size() > 1 && is_one_of(cells[0], {"respondent id", "respondent_id", "respondentid"});
  record.import_ids = std::ranges::any_of(cells, [](std::string_view cell) {
    return cell.starts_with('{') && cell.find("ImportId") != std::string_view::npos;
  });
  return record;
}

/// The first records. A quote that this delimiter cannot close ends them early, and is kept in `failure`.
std::vector<Glimpse> glimpse_start(const std::string& path, const Format& format, char delimiter,
                                   const HeaderTest& is_header, std::exception_ptr& failure) {
  constexpr Index kRecords = 200;
  constexpr Index kBytes = 400'000;
  constexpr Index kBytesOfOne = kBytes / 4;  // so that even the widest table shows a header and three rows
  constexpr Index kWithComments = 100'000;
  RecordReader reader(path, format.encoding, delimiter, format.skip_rows.value_or(0));
  std::vector<Glimpse> records;
  try {
    for (Index plain = 0, bytes = 0;
         plain < kRecords && bytes < kBytes && std::ssize(records) < kWithComments && reader.next();) {
      const Cells& cells = reader.cells();
      if (!reader.marked_as_comment()) {
        bytes += std::min(cells.back().data() + cells.back().size() - cells.front().data(), kBytesOfOne);
        ++plain;
      }
      records.push_back(glimpse(reader, delimiter, is_header));
    }
  } catch (const InputError&) {
    failure = std::current_exception();
  }
  return records;
}

/// The commonest width among the later records, where no title is, and how much of it they use.
struct Body {
  Index width = 0;
  Index used = 0;

  explicit Body(const std::vector<Glimpse>& records) {
    std::vector<Glimpse> plain;
    std::ranges::copy_if(records, std::back_inserter(plain), [](const Glimpse& one) { return !one.comment; });
    if (plain.size() < 2 && records.back().comment) plain = records;
    const auto later = std::span(plain).subspan(plain.size() / 2);
    std::map<Index, Index> counts;
    for (const Glimpse& record : later) ++counts[record.width];
    Index most = 0;
    for (const Glimpse& record : plain) {
      if (counts[record.width] <= most) continue;
      most = counts[record.width];
      width = record.width;
    }
    for (const Glimpse& record : later) used = std::max(used, record.width == width ? record.used : 0);
  }
  /// A delimiter at the end of a line adds no column.
  [[nodiscard]] bool fits(const Glimpse& record) const {
    return record.width == width || (record.used >= used && record.used <= width);
  }
  [[nodiscard]] bool one_short(const Glimpse& record) const {
    return !fits(record) && record.used == used - 1 && record.width <= width + 1;
  }
  [[nodiscard]] bool may_head(const Glimpse& record) const {
    return (fits(record) || one_short(record)) &&
           2 * record.filled > std::max(used, record.used) - (one_short(record) ? 1 : 0);
  }
};

std::optional<std::size_t> recognised_header(const std::vector<Glimpse>& records, const Body& body) {
  constexpr int kMostPassedOver = 5;
  std::optional<std::size_t> commented;
  int passed_over = 0;
  for (std::size_t r = 0; r < records.size() && passed_over <= kMostPassedOver; ++r) {
    const Glimpse& record = records[r];
    if (!body.may_head(record)) continue;
    // Below a likely header, a row with numbers is data, even when one of its labels is "y".
    if (record.recognised && (passed_over == 0 || !record.numbers)) {
      if (!record.comment) return r;
      if (passed_over == 0) commented = r;
    }
    if (!record.comment) ++passed_over;
  }
  return commented;
}

std::size_t first_full_record(const std::vector<Glimpse>& records, const Body& body) {
  for (std::size_t r = 0; r < records.size(); ++r) {
    if (records[r].comment || !body.may_head(records[r])) continue;
    const bool above_header = r + 1 < records.size() && !records[r + 1].numbers;
    if (body.one_short(records[r]) && above_header) continue;
    const bool marked_header = r > 0 && records[r].numbers && records[r - 1].comment &&
                               !records[r - 1].prose && !records[r - 1].numbers &&
                               records[r - 1].width == body.width;
    return marked_header ? r - 1 : r;  // as in "#OTU ID"
  }
  return std::ranges::find_if(records, [&](const Glimpse& one) { return body.fits(one); }) - records.begin();
}

/// Where the table starts when nothing is to be detected: only comments may precede it.
std::size_t first_plain_record(const std::vector<Glimpse>& records, const Body& body, bool headed) {
  const auto plain =
      static_cast<std::size_t>(std::ranges::find(records, false, &Glimpse::comment) - records.begin());
  if (plain == records.size()) return 0;
  if (plain == 0 || !headed || records[plain].recognised) return plain;
  const Glimpse& above = records[plain - 1];
  return body.fits(above) && (above.recognised || !above.prose) ? plain - 1 : plain;
}

/// SurveyMonkey writes questions, and below them their parts. Most cells of either row may be empty.
bool has_question_parts(std::span<const Glimpse> records) {
  return records.size() > 2 && records[0].respondent_heading && records[1].first_cell_empty &&
         (!records[1].numbers || records[0].filled < records[0].width);
}

Index count_header_rows(std::span<const Glimpse> from_header) {
  if (has_question_parts(from_header)) return 2;
  for (Index r = 1; r < std::min<Index>(3, std::ssize(from_header)); ++r) {
    if (from_header[r].import_ids) return r + 1;
  }
  return 1;
}

struct Candidate {
  Layout layout;
  Index misfit = 0;  ///< the cells of a first record that the user chose, when they are too few or too many
  double cost = 0;   ///< about one for each line that is left unexplained
};

Candidate assess(const std::vector<Glimpse>& records, char delimiter, const Format& format) {
  const Body body(records);
  const bool headed = format.header_rows != 0;
  const bool told = format.skip_rows || format.header_rows || has_question_parts(records);
  const std::optional<std::size_t> found =
      told ? first_plain_record(records, body, headed) : recognised_header(records, body);
  std::size_t first = found ? *found : first_full_record(records, body);
  // A name that was expected may stand among Qualtrics' questions, which lie between the names and the ids.
  const bool at_questions = !told && first > 0 && first + 1 < records.size() &&
                            records[first + 1].import_ids && !records[first - 1].comment &&
                            body.may_head(records[first - 1]);
  if (at_questions) --first;
  const Glimpse& header = records[first];
  const bool recognised = found && headed && header.recognised;
  const bool one_short = headed && body.one_short(header);
  const bool misfit = told && !one_short && !body.fits(header);
  Layout layout{
      .delimiter = delimiter,
      .first_line = header.line,
      .header_rows = format.header_rows.value_or(count_header_rows(std::span(records).subspan(first))),
      .width = body.width,
      .required = std::max<Index>(headed ? header.used + (one_short ? 1 : 0) : body.used, 1),
      .one_short = one_short,
      .recognised = recognised};
  double ragged = misfit ? 1 : 0;
  double cells = 1e-9;
  double unsplit = 0;
  bool has_empty_cells = false;
  for (std::size_t r = 0; r < records.size(); ++r) {
    const Glimpse& record = records[r];
    if (record.comment) continue;
    if (r < first) {
      ++layout.titles;
      layout.last_title_line = record.line;
      layout.last_title_width = record.used;
      continue;
    }
    ragged += r > first && !body.fits(record) ? 1 : 0;
    cells += static_cast<double>(record.width);
    unsplit += static_cast<double>(record.unsplit);
    has_empty_cells = has_empty_cells || record.filled < record.width;
  }
  // Blanks also occur inside names and titles, so they must do clearly better than punctuation.
  const double blanks = delimiter == kBlanks ? 1.5 : delimiter != ' ' ? 0 : has_empty_cells ? 1.7 : 1.45;
  const double expected = recognised ? -10 : 0;
  return {layout, misfit ? header.width : 0,
          static_cast<double>(layout.titles) + ragged + 2 * unsplit / cells + (one_short ? 0.1 : 0) + blanks +
              expected};
}

char named_delimiter(const std::string& name) {
  if (is_one_of(name, {"tab", "\\t"})) return '\t';
  if (is_one_of(name, {"space", " "})) return kBlanks;
  if (is_one_of(name, {"comma"})) return ',';
  if (is_one_of(name, {"semicolon"})) return ';';
  if (name.size() == 1 && name != "\"") return name[0];
  throw InputError("--delimiter takes one character, or tab, space, comma or semicolon, not " + shown(name));
}

}  // namespace

Layout detect_layout(const std::string& path, const Format& format, const HeaderTest& is_header) {
  const bool named = !format.delimiter.empty();
  const std::string delimiters =
      named ? std::string(1, named_delimiter(format.delimiter)) : std::string(kDelimiters) + kNoDelimiter;
  std::optional<Candidate> best;
  std::optional<Candidate> one_column;  // whose every line ends in a delimiter
  std::exception_ptr failure;
  for (const char delimiter : delimiters) {
    if (delimiter == kNoDelimiter && !best) best = one_column;
    const bool last_resort = named || delimiter == kNoDelimiter;
    if (last_resort && best) break;
    const std::vector<Glimpse> records = glimpse_start(path, format, delimiter, is_header, failure);
    if (records.empty() && failure && !best) std::rethrow_exception(failure);
    if (records.empty()) continue;
    const Body body(records);
    const bool heads_empty_column = records[0].used > 1 && records[0].width == body.width;
    if (body.used < 2 && !heads_empty_column && !last_resort) {
      const bool ends_lines =
          std::ranges::all_of(records, [](const Glimpse& record) { return record.width == 2; });
      if (ends_lines && !one_column) one_column = assess(records, delimiter, format);
      continue;
    }
    const Candidate candidate = assess(records, delimiter, format);
    if (!best || candidate.cost < best->cost) best = candidate;
  }
  if (!best)
    throw InputError(path + (format.skip_rows ? " has nothing below the lines of --skip-rows" : " is empty"));
  if (best->misfit > 0) {
    throw InputError(
        fmt::format("{}, line {} has {} cells, but the rows below it have {}; give --skip-rows the number of "
                    "lines above the table",
                    path, best->layout.first_line, best->misfit, best->layout.width));
  }
  return best->layout;
}

}  // namespace les::text
