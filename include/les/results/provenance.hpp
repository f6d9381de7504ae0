#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "les/parallel/team.hpp"

namespace les::results {

/// The newest. A result has the oldest version whose readers understand it in full.
inline constexpr Index kFormatVersion = 2;

/// How a result came about: the root attributes that every kind has.
struct Provenance {
  std::string kind;  ///< fit, splits or simulate
  std::string version = LES_VERSION;
  std::string command;
  std::string options;   ///< those given, one `name = value` a line
  std::string settings;  ///< all that shapes the numbers, in the same form
  std::uint64_t seed = 1;
  Index ranks = 1;
  Index ranks_per_fit = 1;
  std::string input_fingerprint;
  std::string family = "gaussian";
  Index unconverged = 0;
  Index format_version = 1;
};

/// Throws InputError unless `path` is a result that this version can read.
Provenance read_provenance(const std::string& path);

inline constexpr std::string_view kOtherConventions = "the alpha grid or the folds of another release of les";

/// A phrase such as "--seed 2 instead of 1" for the first setting that differs; empty when none does.
std::string settings_difference(const std::string& settings, const std::string& expected);

}  // namespace les::results
