#pragma once

#include <cstdint>

namespace les {

/// Sizes and offsets.
using Index = std::int64_t;

}  // namespace les
