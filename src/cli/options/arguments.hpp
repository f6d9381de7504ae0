#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "les/parallel/team.hpp"
#include "options/command.hpp"

namespace les::cli {

/// An option's value, and where it was given.
struct Given {
  std::string text;
  std::string place;     ///< "FILE, line N: " in a config file; empty on the command line
  std::string spelling;  ///< the name that was written, when the option has two
};
using GivenOptions = std::map<std::string, Given, std::less<>>;

/// The numbers that an option accepts.
struct Range {
  std::string_view phrase;
  bool (*holds)(double);
};
inline constexpr Range kPositive{"above 0", [](double x) { return x > 0; }};
inline constexpr Range kProperFraction{"above 0 and below 1", [](double x) { return x > 0 && x < 1; }};
inline constexpr Range kUnitInterval{"from 0 to 1", [](double x) { return x >= 0 && x <= 1; }};

/// A command's operands and options. Every getter throws InputError, naming the option and where it was
/// given, for a value that it cannot accept.
class Arguments {
 public:
  /// `words` follow the command's name. Reads --config too. Collective over all ranks.
  Arguments(const Command& command, const std::vector<std::string>& words);

  [[nodiscard]] const std::string& command() const { return command_; }
  [[nodiscard]] const std::vector<std::string>& operands() const { return operands_; }
  [[nodiscard]] const std::string& command_line() const { return command_line_; }
  /// The options that were given, as the lines of a config file.
  [[nodiscard]] std::string as_config() const;

  [[nodiscard]] bool has(std::string_view name) const { return given_.contains(name); }
  [[nodiscard]] std::string text(std::string_view name, std::string_view fallback = "") const;
  /// Items must not be empty. None when neither the option nor a fallback is given.
  [[nodiscard]] std::vector<std::string> list(std::string_view name, std::string_view fallback = "") const;
  /// The position of the value among `choices`; the first is the default.
  [[nodiscard]] std::size_t choice(std::string_view name, const std::vector<std::string_view>& choices) const;
  [[nodiscard]] Index integer(std::string_view name, Index fallback, Index least, Index most) const;
  [[nodiscard]] double number(std::string_view name, double fallback, const Range& range) const;
  /// In rising order, without repeats.
  [[nodiscard]] std::vector<double> numbers(std::string_view name, const Range& range) const;

  /// Throws InputError: "--NAME COMPLAINT".
  [[noreturn]] void refuse(std::string_view name, std::string_view complaint) const;

 private:
  void check_operands(const Command& command) const;

  std::string command_;
  std::string command_line_;
  std::vector<std::string> operands_;
  GivenOptions given_;
};

}  // namespace les::cli
