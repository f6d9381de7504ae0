#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "les/parallel/index.hpp"

namespace les::data {

/// What a stream is for. The numbers are part of every seeded result, so they never change.
enum class Purpose : std::uint64_t {
  kFolds = 1,
  kTrace = 2,
  kSplit = 3,
  kSimulation = 4,
  kReplicateSeed = 5,
  kPermutation = 6
};

/// A counter-based stream (Philox): the same on every rank and with every standard library.
class Random {
 public:
  Random(std::uint64_t seed, Purpose purpose, std::uint64_t stream = 0, std::uint64_t substream = 0);

  std::uint64_t bits();
  /// In (0, 1).
  double uniform();
  double normal();
  void shuffle(std::span<Index> items);

 private:
  std::array<std::uint64_t, 2> key_;
  std::array<std::uint64_t, 4> counter_;
  std::array<std::uint64_t, 4> block_{};
  std::size_t used_ = 4;
};

}  // namespace les::data
