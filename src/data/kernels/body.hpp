#pragma once

// The kernels, for the instruction set of the file that includes them. Nothing here may have external
// linkage or use an inline library function: the linker could keep a wide copy for every caller.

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

// Four columns at a time keep more memory streams open, and share the loads of the other vector.
template <int kCount, class T>
void dots_of(const T* const* x, const double* centre, const double* v, Size n, double* out) {
  Pack<double> even[kCount] = {};
  Pack<double> odd[kCount] = {};
  for (Size i = 0; i < n; i += 2 * Size{kDoubles}) {
    for (int c = 0; c < kCount; ++c) {
      even[c] += (as_doubles(x[c] + i) - centre[c]) * load(v + i);
      odd[c] += (as_doubles(x[c] + i + kDoubles) - centre[c]) * load(v + i + kDoubles);
    }
  }
  for (int c = 0; c < kCount; ++c) out[c] = total<double>(even[c] + odd[c]);
}

template <class T>
void dots(const T* const* x, const double* centre, Size count, const double* v, Size n, double* out) {
  Size c = 0;
  for (; c + 4 <= count; c += 4) dots_of<4>(x + c, centre + c, v, n, out + c);
  for (; c < count; ++c) dots_of<1>(x + c, centre + c, v, n, out + c);
}

template <int kCount, class T>
void add_of(const T* const* __restrict x, const double* __restrict centre, const double* __restrict factor,
            double* __restrict y, Size n) {
  for (Size i = 0; i < n; i += kDoubles) {
    Pack<double> sum = load(y + i);
    for (int c = 0; c < kCount; ++c) sum += (as_doubles(x[c] + i) - centre[c]) * factor[c];
    store(y + i, sum);
  }
}

template <class T>
void add(const T* const* x, const double* centre, const double* factor, Size count, double* y, Size n) {
  Size c = 0;
  for (; c + 4 <= count; c += 4) add_of<4>(x + c, centre + c, factor + c, y, n);
  for (; c < count; ++c) add_of<1>(x + c, centre + c, factor + c, y, n);
}

constexpr Size kAhead = 2048;  // bytes; the hardware's prefetcher stops at each page

template <class T>
Moments moments(const T* x, double centre, const double* w, Size n) {
  Pack<double> first[4] = {};
  Pack<double> second[4] = {};
  for (Size i = 0; i < n; i += 4 * Size{kDoubles}) {
    for (Size u = 0; u < 4; ++u) {
      const Size at = i + u * kDoubles;
      __builtin_prefetch(reinterpret_cast<const char*>(x + at) + kAhead);
      const Pack<double> centred = as_doubles(x + at) - centre;
      const Pack<double> weighted = centred * load(w + at);
      first[u] += weighted;
      second[u] += weighted * centred;
    }
  }
  return {total<double>(first[0] + first[1] + first[2] + first[3]),
          total<double>(second[0] + second[1] + second[2] + second[3])};
}

float spread_of(const std::int8_t* q, Size n) {
  constexpr Size kSafeRun = 1 << 16;  // sums of squares stay within 32 bits
  double sum = 0;
  double squares = 0;
  for (Size begin = 0; begin < n; begin += kSafeRun) {
    const Size end = begin + kSafeRun < n ? begin + kSafeRun : n;
    std::int32_t run_sum = 0;
    std::int32_t run_squares = 0;
    for (Size i = begin; i < end; ++i) {
      const std::int16_t value = q[i];  // NOLINT(bugprone-signed-char-misuse): a number, not a character
      run_sum += value;
      run_squares += value * value;
    }
    sum += run_sum;
    squares += run_squares;
  }
  const double centred = squares - sum * sum / static_cast<double>(n);
  return static_cast<float>(__builtin_sqrt(centred > 0 ? centred : 0));
}

struct Range {
  double low;
  double high;
};

template <class T>
Range range_of(const T* x, Size n) {
  Range range{x[0], x[0]};
  Pack<double> low = Pack<double>{} + range.low;
  Pack<double> high = low;
  Size i = 0;
  for (; i + kDoubles <= n; i += kDoubles) {
    const Pack<double> values = as_doubles(x + i);
    low = values < low ? values : low;
    high = values > high ? values : high;
  }
  const auto widen = [&](double value) {
    range.low = value < range.low ? value : range.low;
    range.high = value > range.high ? value : range.high;
  };
  for (int lane = 0; lane < kDoubles; ++lane) {
    widen(low[lane]);
    widen(high[lane]);
  }
  for (; i < n; ++i) widen(x[i]);
  return range;
}

template <class T>
Quantized quantize(const T* __restrict x, Size n, std::int8_t* __restrict q) {
  const Range range = range_of(x, n);
  const double step = (range.high - range.low) / 254;
  const double per_step = step > 0 ? 1 / step : 0;
  const auto round = [&](Size i) {
    const auto steps = static_cast<float>((x[i] - range.low) * per_step);
    const auto whole = static_cast<std::int32_t>(steps + 0.5F);  // NOLINT(bugprone-incorrect-roundings)
    q[i] = static_cast<std::int8_t>(whole - 127);
    const float error = steps - static_cast<float>(whole);
    return error * error;
  };
  constexpr Size kRun = 64;
  float lanes[kRun] = {};
  Size i = 0;
  for (; i + kRun <= n; i += kRun) {
    // The next column follows this one in memory, and arrives while this one is rounded.
    for (Size lane = 0; lane < kRun; lane += 64 / sizeof(T)) __builtin_prefetch(x + n + i + lane, 0, 2);
    for (Size lane = 0; lane < kRun; ++lane) lanes[lane] += round(i + lane);
  }
  Pack<float> sum = {};
  for (Size lane = 0; lane < kRun; lane += kFloats) sum += load(lanes + lane);
  double squares = total<float>(sum);
  for (; i < n; ++i) squares += round(i);
  // Single precision errs by 2e-5 of a step in each entry, and by less than 1% in their sum.
  const double error = 1.01 * __builtin_sqrt(squares) + 2e-5 * __builtin_sqrt(static_cast<double>(n));
  return {step, static_cast<float>(error), spread_of(q, n)};
}

Quantized quantize_bytes(const std::int8_t* x, Size n, std::int8_t* /*q*/) {
  return {1, 0, spread_of(x, n)};
}

double shorten(const double* __restrict x, Size n, std::int16_t* __restrict rounded) {
  const Range range = range_of(x, n);
  const double step = (range.high > -range.low ? range.high : -range.low) / 32767;
  const double per_step = step > 0 ? 1 / step : 0;
  for (Size i = 0; i < n; ++i)
    rounded[i] = static_cast<std::int16_t>(static_cast<std::int32_t>(x[i] * per_step + 32768.5) - 32768);
  return step;
}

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

constexpr Kernels make_kernels(const char* name) {
  return {name,
          {dots<double>, add<double>, moments<double>, quantize<double>},
          {dots<float>, add<float>, moments<float>, quantize<float>},
          {dots<std::int8_t>, add<std::int8_t>, moments<std::int8_t>, quantize_bytes},
          shorten,
          dot,
          axpy,
          products<FloatProduct, float>,
          products<IntegerProduct, std::int32_t>};
}

}  // namespace
}  // namespace les::data
// NOLINTEND(modernize-avoid-c-arrays, misc-definitions-in-headers, portability-simd-intrinsics)
