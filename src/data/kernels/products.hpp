#pragma once

// Products with rounded columns.

#include "packs.hpp"

// NOLINTBEGIN(modernize-avoid-c-arrays, misc-definitions-in-headers, portability-simd-intrinsics)
namespace les::data {
namespace {

Pack<float> as_floats(const std::int16_t* x) {
#if defined(__AVX512BW__)
  const auto wide =
      Pack<std::int32_t>(_mm512_maskz_cvtepi16_epi32(0xffff, __m256i(load<std::int16_t, 16>(x))));
#elif defined(__AVX2__)
  const auto wide = Pack<std::int32_t>(_mm256_cvtepi16_epi32(__m128i(load<std::int16_t, 8>(x))));
#else
  const Pack<std::int32_t> wide{x[0], x[1], x[2], x[3]};
#endif
  return __builtin_convertvector(wide, Pack<float>);
}

float dot(const std::int16_t* x, const float* y, Size n, const std::int16_t* next) {
  Pack<float> sums[4] = {};
  for (Size i = 0; i < n; i += 4 * Size{kFloats}) {
    __builtin_prefetch(next + i / 2, 0, 2);
    for (Size u = 0; u < 4; ++u) sums[u] += as_floats(x + i + u * kFloats) * load(y + i + u * kFloats);
  }
  return total<float>((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

void axpy(float factor, const std::int16_t* x, float* y, Size n, const std::int16_t* next) {
  for (Size i = 0; i < n; i += 4 * Size{kFloats}) {
    __builtin_prefetch(next + i / 2, 0, 2);
    Pack<float> sums[4];
    for (Size u = 0; u < 4; ++u)
      sums[u] = load(y + i + u * kFloats) + factor * as_floats(x + i + u * kFloats);
    for (Size u = 0; u < 4; ++u) store(y + i + u * kFloats, sums[u]);
  }
}

// Columns that share a pass over the other vector, while the next ones are fetched.
constexpr int kTogether = 4;

template <int kCount>
void rounded_dots_of(const std::int16_t* const* x, const std::int16_t* const* next, int halvings,
                     const float* y, Size n, float* out) {
  Pack<float> sums[kCount][2] = {};
  for (Size i = 0; i < n; i += 32) {
#pragma GCC unroll 4
    for (int c = 0; c < kCount; ++c) {
      __builtin_prefetch(next[c] + (i >> halvings), 0, 2);
#pragma GCC unroll 8
      for (Size u = 0; u < 32 / kFloats; ++u)
        sums[c][u % 2] += as_floats(x[c] + i + u * kFloats) * load(y + i + u * kFloats);
    }
  }
  for (int c = 0; c < kCount; ++c) out[c] = total<float>(sums[c][0] + sums[c][1]);
}

void rounded_dots(const std::int16_t* const* x, Size count, const float* y, Size n, float* out,
                  Prefetch next) {
  Size c = 0;
  for (; c + kTogether <= count; c += kTogether)
    rounded_dots_of<kTogether>(x + c, next.from + c, next.halvings, y, n, out + c);
  for (; c < count; ++c) rounded_dots_of<1>(x + c, next.from + c, next.halvings, y, n, out + c);
}

template <int kCount>
void rounded_axpys_of(const float* __restrict factors, const std::int16_t* const* __restrict x,
                      const std::int16_t* const* __restrict next, int halvings, float* __restrict y, Size n) {
  for (Size i = 0; i < n; i += 32) {
    for (int c = 0; c < kCount; ++c) __builtin_prefetch(next[c] + (i >> halvings), 0, 2);
#pragma GCC unroll 8
    for (Size at = i; at < i + 32; at += kFloats) {
      Pack<float> sum = load(y + at);
#pragma GCC unroll 4
      for (int c = 0; c < kCount; ++c) sum += factors[c] * as_floats(x[c] + at);
      store(y + at, sum);
    }
  }
}

void rounded_axpys(const float* factors, const std::int16_t* const* x, Size count, float* y, Size n,
                   Prefetch next) {
  Size c = 0;
  for (; c + kTogether <= count; c += kTogether)
    rounded_axpys_of<kTogether>(factors + c, x + c, next.from + c, next.halvings, y, n);
  for (; c < count; ++c) rounded_axpys_of<1>(factors + c, x + c, next.from + c, next.halvings, y, n);
}

struct FloatProduct {
  using Left = std::int16_t;
  using Right = float;
  using Sum = float;
  static Pack<float> widen(const Left* x) { return as_floats(x); }
  static Pack<float> multiply(Pack<float> a, Pack<float> b) { return a * b; }
};

// Sums are unsigned so that a lane may wrap: the total is right whenever it fits.
struct IntegerProduct {
  using Left = std::int8_t;
  using Right = std::int16_t;
  using Sum = std::uint32_t;
#if defined(__AVX512BW__)
  static __m512i widen(const Left* x) {
    return _mm512_cvtepi8_epi16(__m256i(load<Left, 32>(x)));
  }
  static Pack<Sum> multiply(__m512i a, Pack<Right> b) {
    return Pack<Sum>(_mm512_madd_epi16(a, __m512i(b)));
  }
#elif defined(__AVX2__)
  static __m256i widen(const Left* x) {
    return _mm256_cvtepi8_epi16(__m128i(load<Left, 16>(x)));
  }
  static Pack<Sum> multiply(__m256i a, Pack<Right> b) {
    return Pack<Sum>(_mm256_madd_epi16(a, __m256i(b)));
  }
#else
  static Pack<Right> widen(const Left* x) {
    return __builtin_convertvector((load<Left, 8>(x)), Pack<Right>);
  }
  static Pack<Sum> multiply(Pack<Right> a, Pack<Right> b) {
#if defined(__SSE2__)
    return Pack<Sum>(_mm_madd_epi16(__m128i(a), __m128i(b)));
#else
    Pack<Sum> sums;
    for (int lane = 0; lane < 4; ++lane)
      sums[lane] = a[2 * lane] * b[2 * lane] + a[2 * lane + 1] * b[2 * lane + 1];
    return sums;
#endif
  }
#endif
};

// The totals of a tile's packs, side by side.
template <class T, int kCount, class Out>
[[gnu::always_inline]] inline void store_totals(const Pack<T> (&sums)[kCount], Out* out) {
#if defined(__AVX512BW__)
  if constexpr (kCount == 4) {  // together they take a third of the shuffles
    const auto add = [](__m512i x, __m512i y) { return __m512i(Pack<T>(x) + Pack<T>(y)); };
    const auto pairs = [&](Pack<T> x, Pack<T> y) {
      return add(_mm512_maskz_unpacklo_epi32(0xffff, __m512i(x), __m512i(y)),
                 _mm512_maskz_unpackhi_epi32(0xffff, __m512i(x), __m512i(y)));
    };
    const __m512i low = pairs(sums[0], sums[1]);
    const __m512i high = pairs(sums[2], sums[3]);
    __m512i all =
        add(_mm512_maskz_unpacklo_epi64(0xff, low, high), _mm512_maskz_unpackhi_epi64(0xff, low, high));
    all = add(all, _mm512_maskz_shuffle_i64x2(0xff, all, all, 0b01001110));
    all = add(all, _mm512_maskz_shuffle_i64x2(0xff, all, all, 0b10110001));
    __builtin_memcpy(out, &all, 4 * sizeof(Out));
    return;
  }
#endif
  for (int l = 0; l < kCount; ++l) out[l] = static_cast<Out>(total<T>(sums[l]));
}

// A kLeft by kRight tile of products, held in registers, while the columns in `next` are fetched.
template <class Product, int kLeft, int kRight, class Out>
void tile(const typename Product::Left* const* left, const typename Product::Left* const* next,
          const typename Product::Right* const* right, Size n, Out* out, Size out_stride) {
  using Sum = typename Product::Sum;
  constexpr Size kStep = kBytes / sizeof(typename Product::Right);
  Pack<Sum> sums[kRight][kLeft];
#pragma GCC unroll 16
  for (int k = 0; k < kRight * kLeft; ++k) sums[k / kLeft][k % kLeft] = Pack<Sum>{};
  for (Size i = 0; i < n; i += kStep) {
#pragma GCC unroll 4
    for (int l = 0; l < kLeft; ++l) {
      __builtin_prefetch(next[l] + i, 0, 2);
      const auto column = Product::widen(left[l] + i);
#pragma GCC unroll 4
      for (int r = 0; r < kRight; ++r) sums[r][l] += Product::multiply(column, load(right[r] + i));
    }
  }
#pragma GCC unroll 4
  for (int r = 0; r < kRight; ++r) store_totals<Sum>(sums[r], out + r * out_stride);
}

template <class Product, int kLeft, class Out>
void tile_row(const typename Product::Left* const* left, const typename Product::Left* const* next,
              const typename Product::Right* const* right, Size n_right, Size n, Out* out, Size out_stride) {
  Size r = 0;
  for (; r + 4 <= n_right; r += 4)
    tile<Product, kLeft, 4>(left, next, right + r, n, out + r * out_stride, out_stride);
  for (; r + 2 <= n_right; r += 2)
    tile<Product, kLeft, 2>(left, next, right + r, n, out + r * out_stride, out_stride);
  if (r < n_right) tile<Product, kLeft, 1>(left, next, right + r, n, out + r * out_stride, out_stride);
}

template <class Product, class Out>
void products(const typename Product::Left* const* left, Size n_left,
              const typename Product::Right* const* right, Size n_right, Size n, Out* out) {
  Size l = 0;
  for (; l + kTile <= n_left; l += kTile) {
    const Size next = l + 2 * Size{kTile} <= n_left ? l + kTile : l;
    tile_row<Product, kTile>(left + l, left + next, right, n_right, n, out + l, n_left);
  }
  for (; l < n_left; ++l) tile_row<Product, 1>(left + l, left + l, right, n_right, n, out + l, n_left);
}

}  // namespace
}  // namespace les::data
// NOLINTEND(modernize-avoid-c-arrays, misc-definitions-in-headers, portability-simd-intrinsics)
