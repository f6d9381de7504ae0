#pragma once

// Vectors as wide as the instruction set allows.

#if defined(__SSE2__)
#include <immintrin.h>
#endif

#include "les/data/kernels.hpp"

// NOLINTBEGIN(modernize-avoid-c-arrays, misc-definitions-in-headers, portability-simd-intrinsics)
namespace les::data {
namespace {

using Size = std::int64_t;

#if defined(__AVX512BW__)
constexpr int kBytes = 64;
#elif defined(__AVX2__)
constexpr int kBytes = 32;
#else
constexpr int kBytes = 16;
#endif
constexpr int kDoubles = kBytes / 8;
constexpr int kFloats = kBytes / 4;
constexpr int kTile = kBytes == 64 ? 4 : 2;  // left columns of a tile, to fit the registers

template <class T, int kCount>
struct Lanes {
  using Type [[gnu::vector_size(sizeof(T) * kCount)]] = T;
};
template <class T, int kCount = kBytes / sizeof(T)>
using Pack = typename Lanes<T, kCount>::Type;

template <class T, int kCount = kBytes / sizeof(T)>
Pack<T, kCount> load(const T* from) {
  Pack<T, kCount> pack;
  __builtin_memcpy(&pack, from, sizeof pack);
  return pack;
}

template <class T, class P>
void store(T* to, P pack) {
  __builtin_memcpy(to, &pack, sizeof pack);
}

template <class T, int kCount = kBytes / sizeof(T)>
T total(Pack<T, kCount> pack) {
  if constexpr (kCount == 2) {
    return pack[0] + pack[1];
  } else {
    Pack<T, kCount / 2> halves[2];
    __builtin_memcpy(halves, &pack, sizeof pack);
    return total<T, kCount / 2>(halves[0] + halves[1]);
  }
}

Pack<double> as_doubles(const double* x) {
  return load(x);
}

Pack<double> as_doubles(const float* x) {
#if defined(__AVX512BW__)
  return _mm512_maskz_cvtps_pd(0xff, _mm256_loadu_ps(x));
#elif defined(__AVX2__)
  return _mm256_cvtps_pd(_mm_loadu_ps(x));
#else
  return Pack<double>{x[0], x[1]};
#endif
}

Pack<double> as_doubles(const std::int8_t* x) {
#if defined(__AVX512BW__)
  return _mm512_cvtepi64_pd(_mm512_maskz_cvtepi8_epi64(0xff, _mm_loadu_si64(x)));
#elif defined(__AVX2__)
  return _mm256_cvtepi32_pd(
      _mm_cvtepi8_epi32(_mm_cvtsi32_si128(__builtin_bit_cast(int, load<std::int8_t, 4>(x)))));
#else
  return Pack<double>{static_cast<double>(x[0]), static_cast<double>(x[1])};
#endif
}

}  // namespace
}  // namespace les::data
// NOLINTEND(modernize-avoid-c-arrays, misc-definitions-in-headers, portability-simd-intrinsics)
