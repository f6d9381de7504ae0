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
constexpr CallTable<2> kCopiesAndPresence({{2, 0, 1, 0}, {1, 0, 1, 1}});
constexpr CallTable<3> kIndicators({{0, 0, 0, 1}, {0, 0, 1, 0}, {1, 0, 0, 0}});

Calls load_calls(const double* from) {
  return load<double, kCallLanes>(from);
}

Calls centred_calls(std::uint8_t byte, Size lane, double centre) {
  const auto& entry = kCopiesAndPresence.of[byte];
  return load_calls(entry[0] + lane) - centre * load_calls(entry[1] + lane);
}

template <int kCount>
void genotype_dots_of(const std::uint8_t* const* x, const double* centre, const double* v, Size n,
                      double* out) {
  Calls sums[kCount][2] = {};
  for (Size byte = 0; byte < n / 4; byte += 2) {
#pragma GCC unroll 4
    for (Size part = 0; part < 2 * Size{kCallPacks}; ++part) {
      const Calls values = load_calls(v + 4 * byte + part * kCallLanes);
#pragma GCC unroll 4
      for (int c = 0; c < kCount; ++c)
        sums[c][part % 2] +=
            centred_calls(x[c][byte + part / kCallPacks], part % kCallPacks * kCallLanes, centre[c]) * values;
    }
  }
  for (int c = 0; c < kCount; ++c) out[c] = total<double, kCallLanes>(sums[c][0] + sums[c][1]);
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
  for (Size byte = 0; byte < n / 4; ++byte) {
    for (Size lane = 0; lane < 4; lane += kCallLanes) {
      Calls sum = load_calls(y + 4 * byte + lane);
#pragma GCC unroll 4
      for (int c = 0; c < kCount; ++c) sum += centred_calls(x[c][byte], lane, centre[c]) * factor[c];
      store(y + 4 * byte + lane, sum);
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

void unpack_calls(const std::uint8_t* x, Size bytes, std::int8_t missing, std::int8_t* levels,
                  const std::uint8_t* next) {
  constexpr Size kBlock = GenotypeKernels::kBlockBytes;
  constexpr std::uint32_t kLevel = GenotypeKernels::kLevelsPerCopy;
  const std::uint32_t by_code =
      kLevel | std::uint32_t{static_cast<std::uint8_t>(missing)} << 8U | (256 - kLevel) << 24U;
  const auto look_up = [by_code](Words codes) {
#if defined(__AVX512BW__)
    return _mm512_shuffle_epi8(__m512i(Pack<std::uint32_t>{} + by_code), __m512i(codes));
#elif defined(__AVX2__)
    return _mm256_shuffle_epi8(__m256i(Pack<std::uint32_t>{} + by_code), __m256i(codes));
#else
    using Bytes = Pack<std::uint8_t>;
    const auto where = [&](std::uint8_t code) {
      return Bytes(Bytes(codes) == code) & static_cast<std::uint8_t>(by_code >> (8U * code));
    };
    return where(0) | where(1) | where(3);
#endif
  };
  for (Size block = 0; block < bytes; block += kBlock) {
    __builtin_prefetch(next + block, 0, 2);
    for (Size i = 0; i < kBlock; i += kBytes) {
      const auto packed = Words(load(x + block + i));
#pragma GCC unroll 4
      for (unsigned call = 0; call < 4; ++call)
        store(levels + 4 * block + call * kBlock + i,
              look_up((packed >> (2 * call)) & 0x0303'0303'0303'0303));
    }
  }
}

}  // namespace
}  // namespace les::data
// NOLINTEND(modernize-avoid-c-arrays, misc-definitions-in-headers, portability-simd-intrinsics)
