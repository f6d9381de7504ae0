#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

#include "les/input/tile.hpp"

/// Work on columns of 2-bit calls, 32 to a word. Each column is as long as the stride of data::Genotypes.
namespace les::input {

/// By data::Genotypes::Code.
inline constexpr std::array<std::int8_t, 4> kByteOfCall{2, kMissingByte, 1, 0};
inline constexpr std::uint64_t kLowBitOfCalls = 0x5555'5555'5555'5555;

inline std::uint64_t call_word(const std::uint8_t* column, Index word) {
  std::uint64_t calls = 0;
  std::memcpy(&calls, column + 8 * word, 8);
  return calls;
}
/// The low bit of each call that is missing.
constexpr std::uint64_t missing_calls(std::uint64_t calls) {
  return calls & ~(calls >> 1U) & kLowBitOfCalls;
}

/// Keeps some rows of each column.
class RowPicker {
 public:
  explicit RowPicker(std::span<const Index> rising_rows);
  void pick(const std::uint8_t* from, std::uint8_t* to) const;

  /// A word that has some of the rows.
  struct Step {
    std::uint64_t mask;
    std::int32_t word;
    std::uint32_t bits;
  };

 private:
  std::vector<Step> steps_;
};

/// Counts a column's missing calls, and gives it the hash that it has as bytes in the dense store, which is
/// what saved checkpoints hold. Calls past the last row must count no copy.
class CallSweeper {
 public:
  struct Result {
    std::uint64_t hash = 0;
    Index missing = 0;
  };
  CallSweeper(Index rows, Index stride);
  [[nodiscard]] Result sweep(const std::uint8_t* column) const;

 private:
  std::vector<std::uint64_t> keys_;  ///< one for 8 calls
};

}  // namespace les::input
