#pragma once

// Columns to 8 and to 16 bits.

#include "packs.hpp"

// NOLINTBEGIN(modernize-avoid-c-arrays, misc-definitions-in-headers, portability-simd-intrinsics)
namespace les::data {
namespace {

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

struct Extremes {
  double low;
  double high;
};

template <class T>
Extremes extremes_of(const T* x, Size n) {
  Extremes range{x[0], x[0]};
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
  const Extremes range = extremes_of(x, n);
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
  const Extremes range = extremes_of(x, n);
  const double step = (range.high > -range.low ? range.high : -range.low) / 32767;
  const double per_step = step > 0 ? 1 / step : 0;
  for (Size i = 0; i < n; ++i)
    rounded[i] = static_cast<std::int16_t>(static_cast<std::int32_t>(x[i] * per_step + 32768.5) - 32768);
  return step;
}

}  // namespace
}  // namespace les::data
// NOLINTEND(modernize-avoid-c-arrays, misc-definitions-in-headers, portability-simd-intrinsics)
