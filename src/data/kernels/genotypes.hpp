#pragma once

// Work on packed genotype calls. The codes 0 to 3 mean two copies, missing, one copy and none.

#include "packs.hpp"

// NOLINTBEGIN(modernize-avoid-c-arrays, misc-definitions-in-headers, portability-simd-intrinsics)
namespace les::data {
namespace {

constexpr int kCallLanes = kDoubles < 4 ? kDoubles : 4;
constexpr int kCallPacks = 4 / kCallLanes;  // for one byte
using Calls = Pack<double, kCallLanes>;

// For each byte, some functions of its four calls.
template <int kFunctions>
struct alignas(64) CallTable {
  double of[256][kFunctions][4]{};

  constexpr explicit CallTable(const double (&by_code)[kFunctions][4]) {
    for (unsigned byte = 0; byte < 256; ++byte) {
      for (int k = 0; k < kFunctions * 4; ++k)
        of[byte][k / 4][k % 4] = by_code[k / 4][(byte >> (2 * (k % 4))) & 3U];
    }
  }
};
[[maybe_unused]] constexpr CallTable<2> kCopiesAndPresence({{2, 0, 1, 0}, {1, 0, 1, 1}});
constexpr CallTable<3> kIndicators({{0, 0, 0, 1}, {0, 0, 1, 0}, {1, 0, 0, 0}});

Calls load_calls(const double* from) {
  return load<double, kCallLanes>(from);
}

// Decodes one column's calls, less their centre, kExactLanes at a time.
#if defined(__AVX512BW__)
constexpr int kExactLanes = 8;
struct Centred {
  Centred() = default;
  explicit Centred(double centre)
      : table_{2 - centre, 0, 1 - centre, -centre, 2 - centre, 0, 1 - centre, -centre} {}
  [[nodiscard]] Pack<double> at(const std::uint8_t* calls, Size lane) const {
    const Pack<std::uint64_t> shifts = Pack<std::uint64_t>{0, 2, 4, 6, 8, 10, 12, 14} + 2 * lane;
    const auto word = __builtin_bit_cast(std::uint64_t, load<std::uint8_t, 8>(calls));
    return _mm512_maskz_permutexvar_pd(0xff, __m512i((Pack<std::uint64_t>{} + word) >> shifts), table_);
  }

 private:
  Pack<double> table_;
};
#else
constexpr int kExactLanes = kCallLanes;
struct Centred {
  Centred() = default;
  explicit Centred(double centre) : centre_(centre) {}
  [[nodiscard]] Calls at(const std::uint8_t* calls, Size lane) const {
    const auto& entry = kCopiesAndPresence.of[calls[lane / 4]];
    return load_calls(entry[0] + lane % 4) - centre_ * load_calls(entry[1] + lane % 4);
  }

 private:
  double centre_;
};
#endif
constexpr Size kExactRows = 4 * Size{kExactLanes};  // of one turn of a loop

template <int kCount>
void genotype_dots_of(const std::uint8_t* const* x, const double* centre, const double* v, Size n,
                      double* out) {
  Centred columns[kCount];
  for (int c = 0; c < kCount; ++c) columns[c] = Centred(centre[c]);
  Pack<double, kExactLanes> sums[kCount][2] = {};
  for (Size row = 0; row < n; row += kExactRows) {
#pragma GCC unroll 4
    for (Size lane = 0; lane < kExactRows; lane += kExactLanes) {
      const auto values = load<double, kExactLanes>(v + row + lane);
#pragma GCC unroll 4
      for (int c = 0; c < kCount; ++c)
        sums[c][lane / kExactLanes % 2] += columns[c].at(x[c] + row / 4, lane) * values;
    }
  }
  for (int c = 0; c < kCount; ++c) out[c] = total<double, kExactLanes>(sums[c][0] + sums[c][1]);
}

void genotype_dots(const std::uint8_t* const* x, const double* centre, Size count, const double* v, Size n,
                   double* out) {
  Size c = 0;
  for (; c + 4 <= count; c += 4) genotype_dots_of<4>(x + c, centre + c, v, n, out + c);
  for (; c < count; ++c) genotype_dots_of<1>(x + c, centre + c, v, n, out + c);
}

template <int kCount>
void genotype_add_of(const std::uint8_t* const* __restrict x, const double* __restrict centre,
                     const double* __restrict factor, double* __restrict y, Size n) {
  Centred columns[kCount];
  for (int c = 0; c < kCount; ++c) columns[c] = Centred(centre[c]);
  for (Size row = 0; row < n; row += kExactRows) {
#pragma GCC unroll 4
    for (Size lane = 0; lane < kExactRows; lane += kExactLanes) {
      auto sum = load<double, kExactLanes>(y + row + lane);
#pragma GCC unroll 4
      for (int c = 0; c < kCount; ++c) sum += columns[c].at(x[c] + row / 4, lane) * factor[c];
      store(y + row + lane, sum);
    }
  }
}

void genotype_add(const std::uint8_t* const* x, const double* centre, const double* factor, Size count,
                  double* y, Size n) {
  Size c = 0;
  for (; c + 4 <= count; c += 4) genotype_add_of<4>(x + c, centre + c, factor + c, y, n);
  for (; c < count; ++c) genotype_add_of<1>(x + c, centre + c, factor + c, y, n);
}

ByCopies<double> weigh_calls(const std::uint8_t* x, const double* w, Size n) {
  Calls sums[3][2] = {};
  for (Size byte = 0; byte < n / 4; byte += 2) {
#pragma GCC unroll 4
    for (Size part = 0; part < 2 * Size{kCallPacks}; ++part) {
      const Calls weights = load_calls(w + 4 * byte + part * kCallLanes);
      const auto& entry = kIndicators.of[x[byte + part / kCallPacks]];
      for (int k = 0; k < 3; ++k)
        sums[k][part % 2] += load_calls(entry[k] + part % kCallPacks * kCallLanes) * weights;
    }
  }
  const auto sum = [&](int k) { return total<double, kCallLanes>(sums[k][0] + sums[k][1]); };
  return {sum(0), sum(1), sum(2)};
}

using Words = Pack<std::uint64_t>;

// For each word, the number of its bits that are set.
Words count_bits(Words bits) {
  constexpr std::uint64_t kNibbles = 0x0F0F'0F0F'0F0F'0F0F;
#if defined(__AVX512BW__)
  const __m512i table = _mm512_set4_epi64(0x0403'0302'0302'0201, 0x0302'0201'0201'0100, 0x0403'0302'0302'0201,
                                          0x0302'0201'0201'0100);
  const auto look_up = [&](Words nibbles) {
    return Words(_mm512_shuffle_epi8(table, __m512i(nibbles & kNibbles)));
  };
  return Words(_mm512_sad_epu8(__m512i(look_up(bits) + look_up(bits >> 4U)), __m512i{}));
#elif defined(__AVX2__)
  const __m256i table = _mm256_set_epi64x(0x0403'0302'0302'0201, 0x0302'0201'0201'0100, 0x0403'0302'0302'0201,
                                          0x0302'0201'0201'0100);
  const auto look_up = [&](Words nibbles) {
    return Words(_mm256_shuffle_epi8(table, __m256i(nibbles & kNibbles)));
  };
  return Words(_mm256_sad_epu8(__m256i(look_up(bits) + look_up(bits >> 4U)), __m256i{}));
#else
  bits -= (bits >> 1U) & 0x5555'5555'5555'5555;
  bits = (bits & 0x3333'3333'3333'3333) + ((bits >> 2U) & 0x3333'3333'3333'3333);
  bits = (bits + (bits >> 4U)) & kNibbles;
  return (bits * 0x0101'0101'0101'0101) >> 56U;
#endif
}

ByCopies<std::int32_t> count_calls(const std::uint8_t* x, const std::uint8_t* mask, Size bytes) {
  constexpr Size kAheadBytes = 2048;  // the hardware's prefetcher stops at each page
  Words none = {};
  Words one = {};
  Words two = {};
  for (Size i = 0; i < bytes; i += kBytes) {
    __builtin_prefetch(x + i + kAheadBytes);
    const auto low = Words(load(x + i));
    const Words high = low >> 1U;
    const auto counted = Words(load(mask + i));
    none += count_bits(high & low & counted);
    one += count_bits(high & ~low & counted);
    two += count_bits(~(high | low) & counted);
  }
  const auto sum = [](Words words) { return static_cast<std::int32_t>(total<std::uint64_t>(words)); };
  return {sum(none), sum(one), sum(two)};
}

}  // namespace
}  // namespace les::data
// NOLINTEND(modernize-avoid-c-arrays, misc-definitions-in-headers, portability-simd-intrinsics)
