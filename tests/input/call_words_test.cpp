#include "les/input/genotypes/call_words.hpp"

#include <random>

#include "les/data/stores/packed.hpp"
#include "les/input/stores/filler.hpp"
#include "support/catch.hpp"

namespace les::input {
namespace {

using data::Genotypes;

Genotypes random_column(Index rows) {
  std::mt19937 random(rows);
  Genotypes x(rows, 1);
  for (Index i = 0; i < 4 * x.stride(); ++i)
    Genotypes::set(x.column(0), i, i < rows ? static_cast<Genotypes::Code>(random() % 4) : Genotypes::kNone);
  return x;
}

}  // namespace

TEST_CASE("picked calls are those of their rows") {
  const Index rows = GENERATE(1, 32, 257, 512, 3001);
  const unsigned percent_kept = GENERATE(2, 50, 97, 100);
  const Genotypes all = random_column(rows);
  std::mt19937 random(percent_kept);
  std::vector<Index> kept;
  for (Index i = 0; i < rows; ++i) {
    if (random() % 100 < percent_kept || i + 1 == rows) kept.push_back(i);
  }
  Genotypes some(std::ssize(kept), 2);
  *some.column(1) = 1;
  RowPicker(kept).pick(all.column(0), some.column(0));
  for (Index i = 0; i < some.rows(); ++i)
    REQUIRE(Genotypes::code(some.column(0), i) == Genotypes::code(all.column(0), kept[i]));
  CHECK(*some.column(1) == 1);
}

TEST_CASE("packed calls hash as their bytes do") {
  const Index rows = GENERATE(1, 63, 64, 65, 256, 1001);
  const Genotypes x = random_column(rows);
  std::vector<std::int8_t> bytes(data::padded(rows));
  for (Index i = 0; i < rows; ++i) bytes[i] = kByteOfCall[Genotypes::code(x.column(0), i)];
  std::uint64_t hash = 0;
  for (Index w = 0; w < std::ssize(bytes) / 8; ++w) {
    std::uint64_t word = 0;
    std::memcpy(&word, &bytes[8 * w], 8);
    word += mix_bits(w + 1);
    hash += (word & 0xFFFF'FFFF) * (word >> 32U);
  }
  const CallSweeper::Result found = CallSweeper(rows, x.stride()).sweep(x.column(0));
  CHECK(found.hash == hash);
  CHECK(found.missing == std::ranges::count(bytes, kMissingByte));
}

}  // namespace les::input
