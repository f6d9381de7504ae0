#include "les/input/genotypes/call_words.hpp"

#include <bit>

#include "les/data/kernels.hpp"
#include "les/input/stores/filler.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace les::input {
namespace {

static_assert(std::endian::native == std::endian::little);

/// Appends up to 64 bits at a time, without a branch.
class BitWriter {
 public:
  explicit BitWriter(std::uint8_t* to) : to_(to) {}
  void append(std::uint64_t value, unsigned bits) {
    held_ |= value << used_;
    std::memcpy(to_, &held_, 8);
    const bool is_full = used_ + bits >= 64;
    held_ = is_full ? value >> 1U >> (63 - used_) : held_;
    to_ += is_full ? 8 : 0;
    used_ = (used_ + bits) % 64;
  }
  void finish() {
    if (used_ > 0) std::memcpy(to_, &held_, 8);
  }

 private:
  std::uint8_t* to_;
  std::uint64_t held_ = 0;
  unsigned used_ = 0;
};

void pick_portably(std::span<const RowPicker::Step> steps, const std::uint8_t* from, std::uint8_t* to) {
  BitWriter writer(to);
  for (const RowPicker::Step& step : steps) {
    const std::uint64_t calls = call_word(from, step.word);
    std::uint64_t kept = 0;
    int bits = 0;
    for (std::uint64_t left = step.mask; left != 0;) {  // a run of kept rows at a time
      const int start = std::countr_zero(left);
      const std::uint64_t later = left & (left + (std::uint64_t{1} << start));
      kept |= (calls & (left ^ later)) >> start << bits;
      bits += std::countr_one(left >> start);
      left = later;
    }
    writer.append(kept, step.bits);
  }
  writer.finish();
}

CallSweeper::Result sweep_portably(const std::uint8_t* column, std::span<const std::uint64_t> keys) {
  static constexpr auto kAsBytes = [] {
    std::array<std::uint32_t, 256> table{};
    for (unsigned k = 0; k < 4 * 256; ++k) {
      const auto byte = static_cast<std::uint8_t>(kByteOfCall[(k / 4 >> (2 * (k % 4))) & 3U]);
      table[k / 4] |= std::uint32_t{byte} << (8 * (k % 4));
    }
    return table;
  }();
  CallSweeper::Result result;
  for (std::size_t w = 0; w < keys.size(); ++w) {
    const std::uint64_t keyed =
        (kAsBytes[column[2 * w]] | std::uint64_t{kAsBytes[column[2 * w + 1]]} << 32U) + keys[w];
    result.hash += (keyed & 0xFFFF'FFFF) * (keyed >> 32U);
  }
  for (Index w = 0; w < std::ssize(keys) / 4; ++w)
    result.missing += std::popcount(missing_calls(call_word(column, w)));
  return result;
}

#if defined(__x86_64__)
// NOLINTBEGIN(portability-simd-intrinsics)
bool has_wide_kernels() {
  static const bool wide = &data::kernels() != data::find_kernels("portable");
  return wide;
}

[[gnu::target("bmi2")]] void pick_with_bmi2(std::span<const RowPicker::Step> steps, const std::uint8_t* from,
                                            std::uint8_t* to) {
  BitWriter writer(to);
  for (const RowPicker::Step& step : steps)
    writer.append(_pext_u64(call_word(from, step.word), step.mask), step.bits);
  writer.finish();
}

/// The hash of four words of bytes. The upper lane's calls are 64 rows on, and so are their keys.
[[gnu::target("avx2")]] inline __m256i hash_words(__m256i words, const std::uint64_t* keys) {
  const __m256i keyed =
      _mm256_add_epi64(words, _mm256_loadu2_m128i(reinterpret_cast<const __m128i*>(keys + 8),
                                                  reinterpret_cast<const __m128i*>(keys)));
  return _mm256_mul_epu32(keyed, _mm256_srli_epi64(keyed, 32));
}

// The bytes exist only in registers: each half of a packed byte looks up its two calls.
[[gnu::target("avx2")]] CallSweeper::Result sweep_with_avx2(const std::uint8_t* column,
                                                            std::span<const std::uint64_t> keys) {
  constexpr int kTwo = 0x0202'0202;
  constexpr int kOne = 0x0101'0101;
  constexpr auto kMissing = static_cast<int>(0x8080'8080);
  const __m256i first_call = _mm256_set1_epi32(std::bit_cast<int>(kByteOfCall));
  const __m256i second_call = _mm256_setr_epi32(kTwo, kMissing, kOne, 0, kTwo, kMissing, kOne, 0);
  const __m256i n_missing =
      _mm256_setr_epi32(0x100, 0x0101'0201, 0x100, 0x100, 0x100, 0x0101'0201, 0x100, 0x100);
  const __m256i half = _mm256_set1_epi8(0x0F);
  const __m256i zero = _mm256_setzero_si256();
  __m256i hash = zero;
  __m256i missing = zero;
  for (std::size_t w = 0; w < keys.size(); w += 16) {
    const __m256i packed = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(column + 2 * w));
    const __m256i low = packed & half;
    const __m256i high = _mm256_srli_epi16(packed, 4) & half;
    missing += _mm256_sad_epu8(
        _mm256_add_epi8(_mm256_shuffle_epi8(n_missing, low), _mm256_shuffle_epi8(n_missing, high)), zero);
#pragma GCC unroll 2
    for (std::size_t part = 0; part < 2; ++part) {
      const __m256i halves = part == 0 ? _mm256_unpacklo_epi8(low, high) : _mm256_unpackhi_epi8(low, high);
      const __m256i even = _mm256_shuffle_epi8(first_call, halves);
      const __m256i odd = _mm256_shuffle_epi8(second_call, halves);
      hash = _mm256_add_epi64(
          hash, _mm256_add_epi64(hash_words(_mm256_unpacklo_epi8(even, odd), &keys[w + 4 * part]),
                                 hash_words(_mm256_unpackhi_epi8(even, odd), &keys[w + 4 * part + 2])));
    }
  }
  CallSweeper::Result result;
  for (int lane = 0; lane < 4; ++lane) {
    result.hash += static_cast<std::uint64_t>(hash[lane]);
    result.missing += missing[lane];
  }
  return result;
}
// NOLINTEND(portability-simd-intrinsics)
#endif

}  // namespace

RowPicker::RowPicker(std::span<const Index> rising_rows) {
  for (const Index row : rising_rows) {
    const auto word = static_cast<std::int32_t>(row / 32);
    if (steps_.empty() || steps_.back().word != word) steps_.push_back({0, word, 0});
    steps_.back().mask |= std::uint64_t{3} << (2 * (row % 32));
    steps_.back().bits += 2;
  }
}

void RowPicker::pick(const std::uint8_t* from, std::uint8_t* to) const {
#if defined(__x86_64__)
  // Before Zen 3, AMD's pext takes hundreds of cycles.
  if (has_wide_kernels() && __builtin_cpu_supports("bmi2") && !__builtin_cpu_is("amdfam17h"))
    return pick_with_bmi2(steps_, from, to);
#endif
  pick_portably(steps_, from, to);
}

// Words past the dense store's padding are zeros, and add nothing with a key of zero.
CallSweeper::CallSweeper(Index rows, Index stride) : keys_(stride / 2) {
  static_assert(data::GenotypeKernels::kBlockBytes % 32 == 0);
  for (Index w = 0; w < data::padded(rows) / 8; ++w) keys_[w] = mix_bits(w + 1);
}

CallSweeper::Result CallSweeper::sweep(const std::uint8_t* column) const {
#if defined(__x86_64__)
  if (has_wide_kernels()) return sweep_with_avx2(column, keys_);
#endif
  return sweep_portably(column, keys_);
}

}  // namespace les::input
