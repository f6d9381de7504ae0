#include "les/data/random.hpp"

#include <Random123/philox.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace les::data {

Random::Random(std::uint64_t seed, Purpose purpose, std::uint64_t stream, std::uint64_t substream)
    : key_{seed, static_cast<std::uint64_t>(purpose)}, counter_{0, stream, substream, 0} {}

std::uint64_t Random::bits() {
  if (used_ == block_.size()) {
    const auto block =
        r123::Philox4x64()({{counter_[0]++, counter_[1], counter_[2], counter_[3]}}, {{key_[0], key_[1]}});
    std::copy(block.begin(), block.end(), block_.begin());
    used_ = 0;
  }
  return block_[used_++];
}

double Random::uniform() {
  return (static_cast<double>(bits() >> 12U) + 0.5) * 0x1p-52;
}

double Random::normal() {
  const double radius = std::sqrt(-2 * std::log(uniform()));
  return radius * std::cos(2 * std::numbers::pi * uniform());
}

void Random::shuffle(std::span<Index> items) {
  for (std::size_t i = items.size(); i > 1; --i) std::swap(items[i - 1], items[bits() % i]);
}

}  // namespace les::data
