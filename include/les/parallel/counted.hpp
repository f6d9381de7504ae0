#pragma once

#include <string>
#include <string_view>

#include "les/parallel/index.hpp"

namespace les {

/// For messages: "1 row", "2 rows".
inline std::string counted(Index count, std::string_view noun) {
  return std::to_string(count) + " " + std::string(noun) + (count == 1 ? "" : "s");
}

}  // namespace les
