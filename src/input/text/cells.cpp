#include "les/input/text/cells.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <ctime>

#include "les/files/unicode.hpp"
#include "les/parallel/error.hpp"
#include "les/parallel/team.hpp"

namespace les::text {
namespace {

constexpr std::string_view kDigits = "0123456789";
constexpr std::array<std::string_view, 5> kWideBlanks{"\u00A0", "\u202F", "\u200B", "\u3000", "\uFEFF"};

bool is_ascii(std::string_view bytes) {
  return std::ranges::all_of(bytes, [](unsigned char byte) { return byte < 0x80; });
}

bool read_plain(std::string_view cell, double& value) {
  const auto [stop, error] = std::from_chars(cell.data(), cell.data() + cell.size(), value);
  if (stop != cell.data() + cell.size() || error == std::errc::invalid_argument) return false;
  if (error == std::errc::result_out_of_range) value = std::strtod(std::string(cell).c_str(), nullptr);
  return !std::isnan(value);
}

/// Whether `whole` is like 12,345,678, with `mark` for the commas.
bool in_thousands(std::string_view whole, char mark) {
  if (whole.starts_with('-')) whole.remove_prefix(1);
  if (whole.size() < 5 || whole.size() % 4 == 0 || whole.front() == '0') return false;
  for (std::size_t i = 0; i < whole.size(); ++i) {
    const bool digit = whole[i] >= '0' && whole[i] <= '9';
    if ((whole.size() - i) % 4 == 0 ? whole[i] != mark : !digit) return false;
  }
  return true;
}

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
}

/// With an ASCII minus and ASCII blanks, and no plus.
std::string plain_signs(std::string_view cell) {
  std::string number = clean(cell);
  if (!is_ascii(number)) {
    replace_all(number, "\u2212", "-");
    for (const std::string_view blank : kWideBlanks) replace_all(number, blank, " ");
  }
  if (number.starts_with('+') && !number.starts_with("+-")) number.erase(0, 1);
  return number;
}

/// The mark that must be the decimal one in `number`, or may be.
char apparent_decimal(std::string_view number) {
  const std::size_t last = number.find_last_of(".,");
  if (last == std::string_view::npos) return '.';
  const bool repeated = number.find(number[last]) != last;
  return (number[last] == '.') != repeated ? '.' : ',';
}

}  // namespace

std::string clean(std::string_view cell) {
  std::string decoded;
  if (!is_ascii(cell)) {
    decoded = compose_accents(as_utf8(cell));
    cell = decoded;
    for (std::size_t before = 0; before != cell.size();) {
      before = cell.size();
      for (const std::string_view blank : kWideBlanks) {
        if (cell.starts_with(blank)) cell.remove_prefix(blank.size());
        if (cell.ends_with(blank)) cell.remove_suffix(blank.size());
      }
      cell = trim(cell);
    }
  }
  if (cell.size() > 1 && cell.front() == '\'' && cell.back() == '\'') cell = cell.substr(1, cell.size() - 2);
  return std::string(trim(cell));
}

std::string plain_blanks(std::string label) {
  if (!is_ascii(label)) {
    for (const std::string_view blank : kWideBlanks)
      replace_all(label, blank, blank == "\u200B" || blank == "\uFEFF" ? "" : " ");
  }
  label.erase(std::ranges::unique(label, [](char a, char b) { return a == ' ' && b == ' '; }).begin(),
              label.end());
  return label;
}

bool is_date(const std::string& word) {
  constexpr std::array kFormats{"%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y",
                                "%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y", "%d %b %Y", "%b %d, %Y"};
  // Shorter ones, such as 1.2.3, are as likely to be codes.
  const Index shortest = word.find('/') == std::string::npos ? 8 : 6;
  return std::ranges::any_of(kFormats, [&](const char* format) {
    std::tm parts{};
    const char* rest = strptime(word.c_str(), format, &parts);
    return rest != nullptr && rest - word.c_str() >= shortest &&
           (*rest == '\0' || *rest == ' ' || *rest == 'T');
  });
}

bool is_quantity(std::string_view word) {
  const std::size_t first = word.find_first_of("0123456789");
  if (first == std::string_view::npos) return false;
  const std::size_t end = word.find_last_of("0123456789") + 1;
  const std::string_view number = word.substr(first, end - first);
  const std::string_view before = trim(word.substr(0, first));
  const std::string_view after = trim(word.substr(end));
  const auto is_symbol = [](std::string_view text) {
    return is_one_of(text, {"$", "-$", "€", "£", "¥", "%"});
  };
  const bool fraction = number.find_first_of(".,") != std::string_view::npos;
  const bool with_unit = fraction && is_one_of(before, {"", "-", "(", "<", ">", "~"});
  return as_number(number) && (is_symbol(before) || is_symbol(after) || with_unit);
}

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> lower_case) {
  return std::ranges::find(lower_case, fold(word)) != lower_case.end();
}

std::string spelling_key(std::string_view label) {
  std::string key = fold(label);
  if (key.ends_with('.')) key.pop_back();
  return key;
}

bool is_missing(std::string_view word) {
  constexpr std::array<std::string_view, 14> kSpellings{"",     "NA",   "N/A",  "n/a",  "NaN",  "nan", "NAN",
                                                        "-nan", "#N/A", "<NA>", "NULL", "null", ".",   "?"};
  return std::ranges::find(kSpellings, word) != kSpellings.end();
}

bool is_registry_code(std::string_view word) {
  if (!word.starts_with('[')) return word == "'--";
  return is_one_of(word, {"[not available]", "[not applicable]", "[not evaluated]", "[not reported]",
                          "[unknown]", "[discrepancy]", "[pending]", "[completed]"});
}

bool is_missing_number(std::string_view word) {
  return is_registry_code(word) || is_one_of(word, {"na",
                                                    "n/a",
                                                    "n.a.",
                                                    "nan",
                                                    "-nan",
                                                    "#na",
                                                    "#n/a",
                                                    "#null!",
                                                    "null",
                                                    "none",
                                                    "nil",
                                                    "missing",
                                                    "\\n",
                                                    "-",
                                                    "--",
                                                    "\u2013",
                                                    "\u2014",
                                                    "unknown",
                                                    "not reported",
                                                    "not available",
                                                    "not applicable",
                                                    "not evaluated",
                                                    "not allowed to collect"});
}

std::optional<double> logical_value(std::string_view word) {
  if (is_one_of(word, {"true"})) return 1;
  if (is_one_of(word, {"false"})) return 0;
  return std::nullopt;
}

bool NumberReader::read_long(std::string_view cell, double& value) {
  if (!read_plain(cell, value)) return read_with_separators(cell, value);
  if (decimal_ == '.' || (decimal_ == 0 && !point_.certain.empty())) return true;
  if (cell.find('.') == std::string_view::npos) return true;
  return read_with_separators(cell, value);
}

bool NumberReader::read_with_separators(std::string_view cell, double& value) {
  constexpr std::size_t kLongestNumber = 400;
  if (cell.size() > kLongestNumber || cell.find_first_of(kDigits) == std::string_view::npos) return false;
  const std::string written = plain_signs(cell);
  const char mark = decimal_ != 0 ? decimal_ : apparent_decimal(written);
  const char other = mark == '.' ? ',' : '.';
  const std::size_t split = std::min(written.find(mark), written.size());
  std::string number = written.substr(0, split);
  for (const char separator : {other, ' ', '\''}) {
    if (in_thousands(number, separator)) std::erase(number, separator);
  }
  if (number.find(other) != std::string::npos) return false;
  if (split < written.size()) number.append(".").append(written, split + 1);
  if (!read_plain(number, value)) return false;
  if (decimal_ == 0 && written.find_first_of(".,") != std::string::npos) record(mark, written);
  return true;
}

void NumberReader::record(char mark, std::string_view number) {
  Evidence& evidence = mark == '.' ? point_ : comma_;
  std::string& first = in_thousands(number, mark) ? evidence.doubtful : evidence.certain;
  if (first.empty()) first = number;
}

bool NumberReader::settle(const std::string& path, char delimiter) {
  if (decimal_ != 0) return false;
  if (!point_.certain.empty() && !comma_.certain.empty()) {
    throw InputError(
        fmt::format("{} has both decimal points, as in {}, and decimal commas, as in {}; make them alike, or "
                    "give --decimal to be shown the line of the first odd one",
                    path, shown(point_.certain), shown(comma_.certain)));
  }
  if (point_.certain.empty() && comma_.certain.empty()) {
    // Semicolons are what spreadsheets write where the comma is the decimal mark.
    decimal_ = delimiter == ';' ? ',' : '.';
    const std::string& odd = decimal_ == '.' ? comma_.doubtful : point_.doubtful;
    if (odd.empty()) return false;
    throw InputError(fmt::format(
        "{}: the mark in {} could be a decimal mark or separate thousands; give --decimal . or --decimal ,",
        path, shown(odd)));
  }
  decimal_ = comma_.certain.empty() ? '.' : ',';
  return !assumed_thousands().empty();
}

std::optional<double> as_number(std::string_view cell) {
  double value = 0;
  return read_plain(cell, value) || NumberReader().read(cell, value) ? std::optional(value) : std::nullopt;
}

MissingCodes::MissingCodes(std::vector<std::string> codes, bool expects_missing)
    : words_(std::move(codes)), expects_missing_(expects_missing) {
  for (const std::string& word : words_) {
    if (const std::optional<double> number = as_number(word)) numbers_.push_back(*number);
  }
}

bool MissingCodes::has(const std::string& word) const {
  return std::ranges::count(words_, word) > 0 || (!numbers_.empty() && has(as_number(word).value_or(kNaN)));
}

}  // namespace les::text
