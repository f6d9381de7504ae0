#pragma once

#include <algorithm>
#include <initializer_list>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace les::text {

inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

/// Without ASCII blanks and control characters at either end.
inline std::string_view trim(std::string_view cell) {
  while (!cell.empty() && static_cast<unsigned char>(cell.front()) <= ' ') cell.remove_prefix(1);
  while (!cell.empty() && static_cast<unsigned char>(cell.back()) <= ' ') cell.remove_suffix(1);
  return cell;
}

/// A name or label: in UTF-8, without padding of any kind or enclosing single quotes.
std::string clean(std::string_view cell);

/// With one ASCII space for each run of blanks of any kind, so that labels that look alike are equal.
std::string plain_blanks(std::string label);

/// Like 2024-01-31, 31/01/24 or 31-Jan-2024, with or without a time.
bool is_date(const std::string& word);
/// Like $12, 40% or 1.5 kg: a number that would pass for a label.
bool is_quantity(std::string_view word);

/// Whether `word`, in any letter case, is among `lower_case`.
bool is_one_of(std::string_view word, std::initializer_list<std::string_view> lower_case);

/// Equal for labels that are probably one label, typed twice: they differ in letter case or a full stop.
std::string spelling_key(std::string_view label);

/// NA and its like, which are missing in any column.
bool is_missing(std::string_view word);
/// Such as TCGA's [Not Available] and the GDC's '--, which are missing in any column too.
bool is_registry_code(std::string_view word);
/// Words such as "none", which are missing among numbers but are levels among other words.
bool is_missing_number(std::string_view word);
/// 1 for TRUE and 0 for FALSE, in any letter case.
std::optional<double> logical_value(std::string_view word);

/// The separators of a file's numbers.
class NumberReader {
 public:
  /// `decimal` is '.' or ','. With 0, either is taken for the decimal mark until settle() decides.
  explicit NumberReader(char decimal = 0) : decimal_(decimal) {}

  /// False when `cell` is no number. Infinities are numbers; NaN is not.
  bool read(std::string_view cell, double& value) {
    if (cell.size() != 1 || cell[0] < '0' || cell[0] > '9') return read_long(cell, value);
    value = cell[0] - '0';  // most genotypes
    return true;
  }

  /// Decides on the decimal mark from all that was read, and throws InputError when that is ambiguous.
  /// True when some numbers came out wrong, so that everything must be read again.
  bool settle(const std::string& path, char delimiter);
  /// After settle(), a number like 1,234 whose mark was taken to separate thousands; else empty.
  [[nodiscard]] const std::string& assumed_thousands() const {
    return (decimal_ == '.' ? comma_ : point_).doubtful;
  }

 private:
  /// The first number seen with one mark: one where it must be the decimal mark, and one like 1,234.
  struct Evidence {
    std::string certain;
    std::string doubtful;
  };
  bool read_long(std::string_view cell, double& value);
  bool read_with_separators(std::string_view cell, double& value);
  void record(char mark, std::string_view number);

  char decimal_;
  Evidence point_;
  Evidence comma_;
};

/// A number with either decimal mark, for looking at single cells.
std::optional<double> as_number(std::string_view cell);

/// What the user says stands for a missing value. A number does so in any spelling: -99 covers -99.0.
class MissingCodes {
 public:
  MissingCodes() = default;
  /// The GDC's "not reported" is also an answer that a survey may offer. So among words it is missing only
  /// for one who `expects_missing` values.
  explicit MissingCodes(std::vector<std::string> codes, bool expects_missing = false);

  [[nodiscard]] bool has(double number) const {
    return !numbers_.empty() && std::ranges::count(numbers_, number) > 0;
  }
  [[nodiscard]] bool has(const std::string& word) const;
  [[nodiscard]] bool has_from_registry(const std::string& word) const {
    return is_registry_code(word) || (expects_missing_ && is_unreported(word));
  }
  static bool is_unreported(const std::string& word) {
    return is_one_of(word, {"not reported", "not allowed to collect"});
  }

 private:
  std::vector<std::string> words_;
  std::vector<double> numbers_;
  bool expects_missing_ = false;
};

}  // namespace les::text
