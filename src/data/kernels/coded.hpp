#pragma once

// Products with packed genotype calls that are decoded in registers, by a look-up in a table of four values.

#include "packs.hpp"

// NOLINTBEGIN(modernize-avoid-c-arrays, misc-definitions-in-headers, portability-simd-intrinsics)
namespace les::data {
namespace {

constexpr int kPanel = GenotypeKernels::kPanel;
constexpr Size kBlockBytes = GenotypeKernels::kBlockBytes;
using CallWords = Pack<std::uint32_t>;

// Each lane holds 16 calls, and step k decodes the k-th of every lane.
class FloatCodes {
 public:
  using Code = float;
  using Entry = float;
  using Sum = float;
  static constexpr int kSteps = 16;
  static constexpr Size place(Size byte_of_block, Size step) { return 16 * step + byte_of_block / 4; }

  FloatCodes() = default;
  explicit FloatCodes(const float* by_code) {
#if defined(__AVX512BW__)
    low_ = _mm512_maskz_broadcast_f32x4(0xffff, _mm_loadu_ps(by_code));
    high_ = _mm512_maskz_permutexvar_ps(
        0xffff, __m512i(CallWords{0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3}), low_);
#else
    for (int lane = 0; lane < kFloats; ++lane) low_[lane] = by_code[lane % 4];
#endif
  }
  /// Steps come in order, and each moves `words` on.
  [[gnu::always_inline]] Pack<float> next(CallWords& words, [[maybe_unused]] int step) const {
    const CallWords codes = words;
#if defined(__AVX512BW__)
    // The look-up reads four bits, so that two steps share a shift.
    if (step % 2 == 0) return _mm512_maskz_permutevar_ps(0xffff, low_, __m512i(codes));
    words >>= 4U;
    return _mm512_maskz_permutexvar_ps(0xffff, __m512i(codes), high_);
#elif defined(__AVX2__)
    words >>= 2U;
    return _mm256_permutevar_ps(low_, __m256i(codes));
#else
    words >>= 2U;
    const auto all = [&](int code) { return Pack<float>{} + low_[code]; };
    const auto is_odd = (codes & 1U) != 0;
    return (codes & 2U) != 0 ? (is_odd ? all(3) : all(2)) : (is_odd ? all(1) : all(0));
#endif
  }
  static Pack<Sum> multiply_add(Pack<Sum> sums, Pack<float> x, Pack<Entry> y) {
    return sums + x * y;
  }

 private:
  Pack<float> low_;
#if defined(__AVX512BW__)
  Pack<float> high_;
#endif
};

// Each byte holds 4 calls, and step k decodes the k-th of every byte.
class ByteCodes {
 public:
  using Code = std::uint8_t;
  using Entry = std::int8_t;
  using Sum = std::int32_t;
  static constexpr int kSteps = 4;
  static constexpr Size place(Size byte_of_block, Size step) { return kBlockBytes * step + byte_of_block; }

  ByteCodes() = default;
  explicit ByteCodes(const Code* by_code)
      : table_(CallWords{} + __builtin_bit_cast(std::uint32_t, load<Code, 4>(by_code))) {}
  [[gnu::always_inline]] Pack<Code> next(CallWords& words, int /*step*/) const {
    const CallWords codes = words & 0x0303'0303U;
    words >>= 2U;
#if defined(__AVX512BW__)
    return Pack<Code>(_mm512_shuffle_epi8(__m512i(table_), __m512i(codes)));
#elif defined(__AVX2__)
    return Pack<Code>(_mm256_shuffle_epi8(__m256i(table_), __m256i(codes)));
#else
    Pack<Code> levels{};
    for (Code code = 0; code < 4; ++code)
      levels |= Pack<Code>(Pack<Code>(codes) == code) & Pack<Code>(table_)[code];
    return levels;
#endif
  }
  static Pack<Sum> multiply_add(Pack<Sum> sums, Pack<Code> x, Pack<Entry> y) {
#if defined(__AVX512VNNI__)
    // The intrinsic makes GCC 12 copy every sum to another register and back.
    asm("vpdpbusd %2, %1, %0" : "+v"(sums) : "v"(x), "v"(y));  // NOLINT(hicpp-no-assembler)
    return sums;
#elif defined(__AVX512BW__)
    return sums +
           Pack<Sum>(_mm512_madd_epi16(_mm512_maddubs_epi16(__m512i(x), __m512i(y)), _mm512_set1_epi16(1)));
#elif defined(__AVX2__)
    return sums +
           Pack<Sum>(_mm256_madd_epi16(_mm256_maddubs_epi16(__m256i(x), __m256i(y)), _mm256_set1_epi16(1)));
#else
    // The even and the odd bytes as 16-bit numbers, which hold the sum of two products.
    using Halves = Pack<std::int16_t>;
    const Halves even_y = Halves(Pack<std::uint16_t>(y) << 8U) >> 8;
    const Halves pairs = (Halves(x) & 0xff) * even_y + (Halves(x) >> 8) * (Halves(y) >> 8);
    return sums + (Pack<Sum>(CallWords(pairs) << 16U) >> 16) + (Pack<Sum>(pairs) >> 16);
#endif
  }

 private:
  CallWords table_;
};

// The part of the next columns that a pass fetches. Passes that take turns keep the memory busy throughout.
struct Fetch {
  Size from;
  Size stride = kBytes;
};

// Calls work(place, step, values) with the decoded calls of kCount columns, for each place of the vectors.
template <class Codes, int kCount, class Work>
[[gnu::always_inline]] inline void for_decoded(const CodedColumn<typename Codes::Code>* x, Size begin,
                                               Size end, Fetch fetch, Work work) {
  Codes codes[kCount];
#pragma GCC unroll 4
  for (int c = 0; c < kCount; ++c) codes[c] = Codes(x[c].by_code);
  for (Size byte = begin; byte < end; byte += kBytes, fetch.from += fetch.stride) {
    CallWords words[kCount];
#pragma GCC unroll 4
    for (int c = 0; c < kCount; ++c) {
      __builtin_prefetch(x[c + kCount].calls + fetch.from, 0, 2);
      words[c] = CallWords(load(x[c].calls + byte));
    }
    const Size first = 4 * (byte & -kBlockBytes) + Codes::place(byte & (kBlockBytes - 1), 0);
#pragma GCC unroll 16
    for (int step = 0; step < Codes::kSteps; ++step) {
      Pack<typename Codes::Code> values[kCount];
#pragma GCC unroll 4
      for (int c = 0; c < kCount; ++c) values[c] = codes[c].next(words[c], step);
      work(first + Codes::place(0, step), step, values);
    }
  }
}

// Calls work.operator()<kCount>(first) for panels of at most kMost that cover `count` items.
template <int kMost, class Work>
[[gnu::always_inline]] inline void for_panels(Size count, Work work, Size first = 0) {
  for (; first + kMost <= count; first += kMost) work.template operator()<kMost>(first);
  if constexpr (kMost > 1) for_panels<kMost - 1>(count, work, first);
}

void scaled_dots(const CodedColumn<float>* x, Size count, const float* scales, const float* y, Size bytes,
                 float* out) {
  constexpr int kChains = kTile / 2;  // of additions, as many as the registers allow
  for_panels<kPanel>(count, [&]<int kCount>(Size first) {
    Pack<float> sums[kCount][kChains] = {};
    for_decoded<FloatCodes, kCount>(x + first, 0, bytes, {0}, [&](Size place, int step, const auto& values) {
      const Pack<float> scaled = load(scales + place) * load(y + place);
#pragma GCC unroll 4
      for (int c = 0; c < kCount; ++c) sums[c][step % kChains] += values[c] * scaled;
    });
#pragma GCC unroll 4
    for (int c = 0; c < kCount; ++c)
      out[first + c] = total<float>(kChains == 1 ? sums[c][0] : sums[c][0] + sums[c][kChains - 1]);
  });
}

void scaled_add(const CodedColumn<float>* x, Size count, const float* scales, float* y, Size bytes) {
  for_panels<kPanel>(count, [x, scales, y, bytes]<int kCount>(Size first) {
    for_decoded<FloatCodes, kCount>(x + first, 0, bytes, {0},
                                    [scales, y](Size place, int, const auto& values) {
                                      Pack<float> sum = values[0];
#pragma GCC unroll 4
                                      for (int c = 1; c < kCount; ++c) sum += values[c];
                                      store(y + place, load(y + place) + load(scales + place) * sum);
                                    });
  });
}

void panel_gram(const CodedColumn<float>* x, const float* weights, Size bytes, float* out) {
  Pack<float> sums[kPanel][kPanel] = {};
  for_decoded<FloatCodes, kPanel>(x, 0, bytes, {0}, [&](Size place, int, const auto& values) {
#pragma GCC unroll 4
    for (int i = 0; i < kPanel; ++i) {
      const Pack<float> weighted = values[i] * load(weights + place);
#pragma GCC unroll 4
      for (int j = 0; j <= i; ++j) sums[i][j] += weighted * values[j];
    }
  });
#pragma GCC unroll 16
  for (int k = 0; k < kPanel * kPanel; ++k) out[k] = total<float>(sums[k / kPanel][k % kPanel]);
}

template <class Codes, int kLeft, int kRight>
[[gnu::noinline]] void coded_tile(const CodedColumn<typename Codes::Code>* x,
                                  const typename Codes::Entry* const* right, Size begin, Size end,
                                  Fetch fetch, double* out, Size out_stride) {
  Pack<typename Codes::Sum> sums[kRight][kLeft] = {};
  for_decoded<Codes, kLeft>(x, begin, end, fetch, [&](Size place, int, const auto& values) {
#pragma GCC unroll 4
    for (int r = 0; r < kRight; ++r) {
      const auto entries = load(right[r] + place);
#pragma GCC unroll 4
      for (int l = 0; l < kLeft; ++l) sums[r][l] = Codes::multiply_add(sums[r][l], values[l], entries);
    }
  });
#pragma GCC unroll 16
  for (int k = 0; k < kRight * kLeft; ++k)
    out[k / kLeft * out_stride + k % kLeft] += total<typename Codes::Sum>(sums[k / kLeft][k % kLeft]);
}

template <class Codes>
void coded_products(const CodedColumn<typename Codes::Code>* x, Size count,
                    const typename Codes::Entry* const* right, Size n_right, Size begin, Size end,
                    double* out) {
  // A tile's sums, tables and calls must fit the registers.
  constexpr int kRights = kBytes == 64 && Codes::kSteps == 4 ? 4 : 3;
  const Size tiles = (n_right + kRights - 1) / kRights;
  for_panels<kTile>(count, [&]<int kLeft>(Size l) {
    for (Size tile = 0; tile < tiles; ++tile) {
      const Size r = n_right * tile / tiles;
      const Fetch fetch{begin + (end - begin) * tile / tiles, (kBytes + tiles - 1) / tiles};
      for_panels<kRights>(n_right * (tile + 1) / tiles - r, [&]<int kRight>(Size) {
        coded_tile<Codes, kLeft, kRight>(x + l, right + r, begin, end, fetch, out + r * count + l, count);
      });
    }
  });
}

}  // namespace
}  // namespace les::data
// NOLINTEND(modernize-avoid-c-arrays, misc-definitions-in-headers, portability-simd-intrinsics)
