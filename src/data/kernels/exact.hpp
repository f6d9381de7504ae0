#pragma once

// Double-precision work on raw columns.

#include "packs.hpp"

// NOLINTBEGIN(modernize-avoid-c-arrays, misc-definitions-in-headers, portability-simd-intrinsics)
namespace les::data {
namespace {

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

}  // namespace
}  // namespace les::data
// NOLINTEND(modernize-avoid-c-arrays, misc-definitions-in-headers, portability-simd-intrinsics)
