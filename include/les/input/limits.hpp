#pragma once

#include "les/parallel/team.hpp"

/// Sizes past which input is refused. docs/input.md lists them.
namespace les::limits {

inline constexpr Index kLineBytes = Index{256} << 20;
inline constexpr Index kQuotedBytes = Index{1} << 20;  ///< of a quoted cell that spans lines
inline constexpr Index kNameBytes = 10'000;
inline constexpr Index kTextColumns = 20'000'000;
inline constexpr Index kLevels = 1'000;
inline constexpr Index kRows = 2'000'000'000;
inline constexpr Index kFeatures = 2'000'000'000;

}  // namespace les::limits
