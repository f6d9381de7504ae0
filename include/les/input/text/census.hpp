#pragma once

#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

#include "les/input/text/cells.hpp"
#include "les/input/variable.hpp"
#include "les/parallel/team.hpp"

namespace les::text {

/// Learns from one pass over a table's cells what each of its variables is.
class Census {
 public:
  enum class Kind : std::uint8_t { kNumeric, kFactor, kIdentifier, kDate };
  /// What to do with a variable's cells.
  struct Plan {
    bool skip = false;
    bool labels = false;   ///< even its numbers are levels
    bool keep = false;     ///< for variable()
    bool needed = false;   ///< a response or weights, so that no message may advise leaving it out
    bool literal = false;  ///< a registry's codes are levels, as they were in the training data
  };
  /// Of a variable's cell in a row, for messages.
  using Place = std::function<std::string(Index variable, Index row)>;

  Census(const std::vector<Plan>& plans, char decimal, Place place, MissingCodes codes = {});

  /// Runs `pass`, which must add() every cell, rows in rising order. It runs twice when numbers prove to have
  /// thousands separators.
  void run(const std::string& path, char delimiter, const std::function<void()>& pass);
  [[gnu::always_inline]] void add(Index variable, Index row, std::string_view cell) {
    Tally& tally = tallies_[variable];
    if (tally.plan.skip) return;
    double value = 0;
    if (tally.plan.labels || !numbers_.read(cell, value)) return add_word(variable, row, cell);
    if (codes_.has(value)) return add_word(variable, row, "");
    if (tally.numbers++ == 0) tally.first_number = static_cast<std::int32_t>(row);
    if (tally.small) tally.small = std::abs(value) <= 127 && value == static_cast<int>(value);
    if (tally.plan.keep) keep(variable, {value, false});
  }

  /// Throws InputError for numbers with stray words, and for too many levels.
  [[nodiscard]] Kind kind(Index variable) const;
  /// Numbers or TRUE and FALSE, with missing values.
  [[nodiscard]] bool is_numeric(Index variable) const;
  /// The message of its InputError ends with `cure`.
  void require_numbers(Index variable, std::string_view cure = kNumberOrCode) const;
  /// Whether most of its words are dates.
  [[nodiscard]] bool holds_dates(Index variable) const;
  /// How many cells are not missing.
  [[nodiscard]] Index count_values(Index variable) const;
  /// The rows above its first number, when its only words are there, as a second row of the header would be.
  [[nodiscard]] Index rows_of_labels(Index variable) const;
  /// The row of its first number, or -1.
  [[nodiscard]] Index first_number(Index variable) const { return tallies_[variable].first_number; }
  /// Whether its cells are words that seldom repeat, or too many to count, whatever else they are.
  [[nodiscard]] bool mostly_distinct_words(Index variable) const;
  [[nodiscard]] bool has_too_many_levels(Index variable) const;
  /// Each word, with the row where it first stands. Throws InputError when there are too many.
  [[nodiscard]] std::map<std::string, Index> levels(Index variable) const;
  /// The first row that is not missing, or -1.
  [[nodiscard]] Index first_value(Index variable) const;
  /// Whether every number is whole and fits a signed byte.
  [[nodiscard]] bool small(Index variable) const { return tallies_[variable].small; }
  [[nodiscard]] bool has_missing() const { return has_missing_; }
  [[nodiscard]] bool assumed_windows_1252() const { return assumed_windows_1252_; }
  [[nodiscard]] const std::string& assumed_thousands() const { return numbers_.assumed_thousands(); }
  /// The first of a registry's codes that was read as missing; else empty.
  [[nodiscard]] const std::string& registry_code() const { return registry_code_; }
  [[nodiscard]] Variable variable(Index variable, std::string name) const;
  /// The value of a cell of a numeric variable; NaN when missing.
  double number(std::string_view cell) {
    double value = 0;
    if (!numbers_.read(cell, value)) return word_as_number(cell);
    return codes_.has(value) ? kNaN : value;
  }

 private:
  static constexpr std::string_view kNumberOrCode =
      "write a plain number or NA there, or name it in --na if it means missing";

  struct Tally {
    Plan plan;
    bool small = true;
    std::int32_t numbers = 0;
    std::int32_t first_number = -1;
  };
  struct Words {
    std::map<std::string, Index>
        first_rows;  ///< by plain_blanks; stops growing just past the limit on levels
    std::map<std::string, std::string> spellings;  ///< of those that are always written in one other way
    Index count = 0;
  };
  /// A number, or the first row of a word.
  struct Kept {
    double value;
    bool word;
  };
  void add_word(Index variable, Index row, std::string_view cell);
  void keep(Index variable, Kept kept);
  static double word_as_number(std::string_view cell);

  [[noreturn]] void refuse_word(Index variable, std::string_view cure) const;
  void refuse_near_duplicates(Index variable) const;

  std::vector<Tally> tallies_;
  std::unordered_map<Index, Words> words_;
  std::unordered_map<Index, std::vector<Kept>> kept_;
  NumberReader numbers_;
  Place place_;
  MissingCodes codes_;
  std::string registry_code_;
  bool has_missing_ = false;
  bool assumed_windows_1252_ = false;
};

/// The value of --decimal as NumberReader takes it.
char decimal_mark(const std::string& option);

}  // namespace les::text
