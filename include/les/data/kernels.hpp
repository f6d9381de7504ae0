#pragma once

#include <cstdint>

namespace les::data {

struct Moments {
  double first;
  double second;
};

/// A column as centre + step * q, with the norms, in steps, of the rounding error and of q about its mean.
struct Quantized {
  double step;
  float error;
  float spread;
};

/// Double-precision work on raw columns of type T. Unless noted, n is a multiple of kRowBlock.
template <class T>
struct ColumnKernels {
  using Size = std::int64_t;
  /// out[c] = sum (x[c] - centre[c]) v, for `count` columns.
  void (*dots)(const T* const* x, const double* centre, Size count, const double* v, Size n, double* out);
  /// y += sum factor[c] (x[c] - centre[c]).
  void (*add)(const T* const* x, const double* centre, const double* factor, Size count, double* y, Size n);
  /// Sums of w (x - centre) and w (x - centre)^2.
  Moments (*moments)(const T* x, double centre, const double* w, Size n);
  /// Any n. An 8-bit column is its own q, and writes nothing.
  Quantized (*quantize)(const T* x, Size n, std::int8_t* q);
};

/// Of the rows with no copy of an allele, one copy and two.
template <class T>
struct ByCopies {
  T none;
  T one;
  T two;
};

/// A column of 2-bit genotype calls, with the value that each code stands for.
template <class T>
struct CodedColumn {
  const std::uint8_t* calls;
  T by_code[4];  // NOLINT(modernize-avoid-c-arrays): kernels may not use the library's inline functions
};

/// Work on 2-bit genotype calls in PLINK's codes. A missing call stands at its column's centre.
struct GenotypeKernels {
  using Size = std::int64_t;
  static constexpr Size kBlockBytes = 64;
  static constexpr Size kBlockRows = 4 * kBlockBytes;
  static constexpr int kLevelsPerCopy = 63;
  /// Columns that share a pass over a vector. A list of coded columns has this many more entries than it
  /// counts, which are only fetched into the cache.
  static constexpr Size kPanel = 4;

  /// Where a row stands in a vector of floats, and in one of bytes: in the order in which calls are decoded.
  static constexpr Size float_place(Size row) { return row / 256 * 256 + row % 16 * 16 + row / 16 % 16; }
  static constexpr Size byte_place(Size row) { return row / 256 * 256 + row % 4 * 64 + row / 4 % 64; }

  /// These two are as in ColumnKernels.
  void (*dots)(const std::uint8_t* const* x, const double* centre, Size count, const double* v, Size n,
               double* out);
  void (*add)(const std::uint8_t* const* x, const double* centre, const double* factor, Size count, double* y,
              Size n);
  ByCopies<double> (*weigh)(const std::uint8_t* x, const double* w, Size n);
  /// Over the calls whose lower bit is set in `mask`. From here on, `bytes` is a number of whole blocks.
  ByCopies<std::int32_t> (*count)(const std::uint8_t* x, const std::uint8_t* mask, Size bytes);

  /// out[c] = sum x[c] scales y.
  void (*scaled_dots)(const CodedColumn<float>* x, Size count, const float* scales, const float* y,
                      Size bytes, float* out);
  /// y += scales sum x[c].
  void (*scaled_add)(const CodedColumn<float>* x, Size count, const float* scales, float* y, Size bytes);
  /// out[kPanel i + j] = sum x[i] weights x[j] over one panel, for j <= i.
  void (*panel_gram)(const CodedColumn<float>* x, const float* weights, Size bytes, float* out);
  /// out[k * count + c] += x[c]'right[k], over the calls from byte `begin` up to `end`.
  void (*products)(const CodedColumn<float>* x, Size count, const float* const* right, Size n_right,
                   Size begin, Size end, double* out);
  /// The same in integers, and exact. Codes stand for 0 to 2 kLevelsPerCopy, and no entry on the right is
  /// -128. At most kMostExactBytes at once, so that a sum fits in 32 bits.
  void (*byte_products)(const CodedColumn<std::uint8_t>* x, Size count, const std::int8_t* const* right,
                        Size n_right, Size begin, Size end, double* out);
  static constexpr Size kMostExactBytes = 1 << 15;
};

/// What a kernel fetches into the cache while it works on its column c: n >> halvings entries at from[c].
struct Prefetch {
  const std::int16_t* const* from;
  int halvings;
};

/// The inner loops, compiled once for each instruction set.
struct Kernels {
  using Size = std::int64_t;
  const char* name;
  ColumnKernels<double> float64;
  ColumnKernels<float> float32;
  ColumnKernels<std::int8_t> int8;
  GenotypeKernels genotypes;

  /// Rounds x to 16 bits, and returns the value of one step.
  double (*shorten)(const double* x, Size n, std::int16_t* rounded);
  /// x'y. Meanwhile n / 2 entries at `next` are fetched into the cache, as they are by axpy.
  float (*dot)(const std::int16_t* x, const float* y, Size n, const std::int16_t* next);
  /// y += factor x.
  void (*axpy)(float factor, const std::int16_t* x, float* y, Size n, const std::int16_t* next);
  /// These two do the same for `count` columns, and share the passes over y.
  void (*dots)(const std::int16_t* const* x, Size count, const float* y, Size n, float* out, Prefetch next);
  void (*axpys)(const float* factors, const std::int16_t* const* x, Size count, float* y, Size n,
                Prefetch next);
  /// out[k * n_left + i] = left[i]'right[k].
  void (*products)(const std::int16_t* const* left, Size n_left, const float* const* right, Size n_right,
                   Size n, float* out);
  /// The same in integers, exact when each sum fits in 32 bits.
  void (*screen)(const std::int8_t* const* left, Size n_left, const std::int16_t* const* right, Size n_right,
                 Size n, std::int32_t* out);
};

/// The best that this processor runs, or the one that the variable LES_KERNELS names.
const Kernels& kernels();
/// "avx512vnni", "avx512", "avx2" or "portable"; null when this processor lacks it.
const Kernels* find_kernels(const char* name);

inline const ColumnKernels<double>& column_kernels(double /*type*/, const Kernels& set = kernels()) {
  return set.float64;
}
inline const ColumnKernels<float>& column_kernels(float /*type*/, const Kernels& set = kernels()) {
  return set.float32;
}
inline const ColumnKernels<std::int8_t>& column_kernels(std::int8_t /*type*/,
                                                        const Kernels& set = kernels()) {
  return set.int8;
}

}  // namespace les::data
