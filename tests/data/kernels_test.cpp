#include "les/data/kernels.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "les/data/buffer.hpp"
#include "les/data/random.hpp"
#include "les/data/stores/packed.hpp"
#include "support/catch.hpp"
#include "support/toy.hpp"

namespace les::data {
namespace {

using test::plain_dot;
using test::Vector;

/// The portable set, and those others that this build and this processor have.
std::vector<const Kernels*> runnable_kernels() {
  std::vector<const Kernels*> sets{find_kernels("portable")};
  REQUIRE(sets.front() != nullptr);
  for (const char* name : {"avx512", "avx2"}) {
    if (const Kernels* set = find_kernels(name)) sets.push_back(set);
  }
  return sets;
}

/// Columns of numbers within +-limit.
template <class T>
struct Columns {
  Columns(Index count, Index n, double limit, std::uint64_t seed) : values(count * n) {
    Random random(seed, Purpose::kSimulation);
    for (T& value : values) value = static_cast<T>(limit * (2 * random.uniform() - 1));
    for (Index c = 0; c < count; ++c) pointers.push_back(&values[c * n]);
  }
  std::vector<T> values;
  std::vector<const T*> pointers;
};

}  // namespace

TEMPLATE_TEST_CASE("column kernels equal plain loops", "", double, float, std::int8_t) {
  const Index n = GENERATE(64, 448);
  constexpr Index kCount = 7;
  const Columns<TestType> x(kCount, n, 120, 1);
  const Columns<double> other(3, n, 1, 2);
  const double* v = other.pointers[0];
  const double* centre = other.pointers[1];
  const double* factor = other.pointers[2];
  for (const Kernels* set : runnable_kernels()) {
    INFO(set->name);
    const auto& kernel = column_kernels(TestType{}, *set);
    std::vector<double> dots(kCount);
    kernel.dots(x.pointers.data(), centre, kCount, v, n, dots.data());
    std::vector<double> sum(n, 1);
    kernel.add(x.pointers.data(), centre, factor, kCount, sum.data(), n);
    for (Index c = 0; c < kCount; ++c) {
      CHECK(std::abs(dots[c] - plain_dot(x.pointers[c], v, n, centre[c])) < 1e-10);
      for (Index i = 0; i < n; ++i) sum[i] -= factor[c] * (x.pointers[c][i] - centre[c]);
    }
    CHECK(std::ranges::all_of(sum, [](double value) { return std::abs(value - 1) < 1e-11; }));

    const Moments moments = kernel.moments(x.pointers[0], 3, v, n);
    double second = 0;
    for (Index i = 0; i < n; ++i) second += v[i] * std::pow(x.pointers[0][i] - 3.0, 2);
    CHECK(std::abs(moments.first - plain_dot(x.pointers[0], v, n, 3)) < 1e-10);
    CHECK(std::abs(moments.second - second) < 1e-8);
  }
}

TEMPLATE_TEST_CASE("quantising reports a tight bound on its error", "", double, float) {
  const Index n = GENERATE(2, 63, 333);
  const Columns<TestType> x(1, n, 5, 3);
  const double low = std::ranges::min(x.values);
  for (const Kernels* set : runnable_kernels()) {
    INFO(set->name);
    std::vector<std::int8_t> q(n);
    const Quantized rounding = column_kernels(TestType{}, *set).quantize(x.pointers[0], n, q.data());
    double squares = 0;
    double mean = 0;
    for (Index i = 0; i < n; ++i) {
      squares += std::pow((x.values[i] - low) / rounding.step - (q[i] + 127), 2);
      mean += q[i] / static_cast<double>(n);
    }
    CHECK(rounding.error >= std::sqrt(squares));
    CHECK(rounding.error <= 1.02 * std::sqrt(squares) + 1e-3);
    CHECK(squares <= 0.2501 * static_cast<double>(n));
    CHECK(rounding.spread == Approx(std::sqrt(plain_dot(q.data(), q.data(), n, mean))).epsilon(1e-6));
  }
}

TEST_CASE("blocked products equal plain loops, for every shape of tile") {
  const Index n_left = GENERATE(1, 4, 11);
  const Index n_right = GENERATE(1, 2, 7);
  constexpr Index kRows = 192;
  const Columns<std::int16_t> rounded(n_left, kRows, 32767, 3);
  const Columns<float> floats(n_right, kRows, 1.0 / 32767, 4);
  const Columns<std::int8_t> bytes(n_left, kRows, 127, 5);
  const Columns<std::int16_t> shorts(n_right, kRows, 32000, 6);
  for (const Kernels* set : runnable_kernels()) {
    INFO(set->name);
    std::vector<float> products(n_left * n_right);
    std::vector<std::int32_t> screened(n_left * n_right);
    set->products(rounded.pointers.data(), n_left, floats.pointers.data(), n_right, kRows, products.data());
    set->screen(bytes.pointers.data(), n_left, shorts.pointers.data(), n_right, kRows, screened.data());
    for (Index l = 0; l < n_left; ++l) {
      for (Index r = 0; r < n_right; ++r) {
        CHECK(std::abs(products[r * n_left + l] - plain_dot(rounded.pointers[l], floats.pointers[r], kRows)) <
              1e-5);
        CHECK(screened[r * n_left + l] == plain_dot(bytes.pointers[l], shorts.pointers[r], kRows));
      }
    }
  }
}

TEST_CASE("the dots and axpys of several 16-bit columns equal plain loops") {
  const Index count = GENERATE(1, 4, 11);
  constexpr Index kRows = 192;
  const Columns<std::int16_t> x(count, kRows, 32767, 9);
  const Columns<float> other(1, kRows, 1.0 / 32767, 10);
  for (const Kernels* set : runnable_kernels()) {
    INFO(set->name);
    std::vector<float> products(count);
    set->dots(x.pointers.data(), count, other.pointers[0], kRows, products.data(), {x.pointers.data(), 0});
    std::vector<float> y(kRows, 1);
    set->axpys(other.pointers[0], x.pointers.data(), count, y.data(), kRows, {x.pointers.data(), 1});
    for (Index c = 0; c < count; ++c) {
      CHECK(std::abs(products[c] - plain_dot(x.pointers[c], other.pointers[0], kRows)) < 1e-5);
      for (Index i = 0; i < kRows; ++i) y[i] -= other.pointers[0][c] * static_cast<float>(x.pointers[c][i]);
    }
    CHECK(std::ranges::all_of(y, [](float value) { return std::abs(value - 1) < 1e-5; }));
  }
}

TEST_CASE("16-bit columns round to the nearest step, and their dot and axpy equal plain loops") {
  constexpr Index kRows = 320;
  const Columns<double> x(1, kRows, 3, 7);
  const Columns<float> other(1, kRows, 1, 8);
  for (const Kernels* set : runnable_kernels()) {
    INFO(set->name);
    std::vector<std::int16_t> rounded(kRows);
    const double step = set->shorten(x.pointers[0], kRows, rounded.data());
    CHECK(step <= 3.0 / 32767);
    const double product = set->dot(rounded.data(), other.pointers[0], kRows, rounded.data());
    CHECK(step * std::abs(product - plain_dot(rounded.data(), other.pointers[0], kRows)) < 1e-5);
    std::vector<float> y(kRows, 1);
    set->axpy(0.5F, rounded.data(), y.data(), kRows, rounded.data());
    for (Index i = 0; i < kRows; ++i) {
      CHECK(rounded[i] == std::round(x.values[i] / step));
      CHECK(y[i] == 1 + 0.5 * rounded[i]);
    }
  }
}

TEST_CASE("every set of kernels works on packed calls alike") {
  constexpr Index kRows = 512;
  Random random(4, Purpose::kSimulation);
  std::vector<std::uint8_t> calls(kRows / 4);
  std::vector<std::uint8_t> mask(kRows / 4);
  for (Index b = 0; b < kRows / 4; ++b) {
    calls[b] = static_cast<std::uint8_t>(random.bits());
    mask[b] = static_cast<std::uint8_t>(random.bits() & 0x55U);
  }
  const Vector v = test::Toy(kRows, 1, 1, 4).y;
  const std::vector<const std::uint8_t*> five(5, calls.data());
  const Vector centres(5, 0.75);
  for (const Kernels* set : runnable_kernels()) {
    INFO(set->name);
    Vector products(5);
    Vector sum(kRows);
    std::vector<std::int8_t> levels(kRows);
    const GenotypeKernels& kernel = set->genotypes;
    kernel.dots(five.data(), centres.data(), 5, v.data(), kRows, products.data());
    kernel.add(five.data(), centres.data(), Vector(5, 2).data(), 5, sum.data(), kRows);
    kernel.unpack(calls.data(), kRows / 4, -16, levels.data(), calls.data());
    double product = 0;
    std::array<double, 4> weights{};
    std::array<int, 4> counts{};
    for (Index i = 0; i < kRows; ++i) {
      const Genotypes::Code code = Genotypes::code(calls.data(), i);
      const double centred = std::array{1.25, 0.0, 0.25, -0.75}[code];
      product += centred * v[i];
      weights[code] += v[i];
      counts[code] += Genotypes::code(mask.data(), i);
      CHECK(sum[i] == 10 * centred);
      CHECK(levels[i / 256 * 256 + i % 4 * 64 + i / 4 % 64] == std::array{63, -16, 0, -63}[code]);
    }
    for (const double value : products) CHECK(value == Approx(product).epsilon(1e-12));
    const auto weighed = kernel.weigh(calls.data(), v.data(), kRows);
    CHECK_THAT((Vector{weighed.two, weighed.one, weighed.none}),
               Catch::Matchers::Approx(Vector{weights[0], weights[2], weights[3]}));
    const auto counted = kernel.count(calls.data(), mask.data(), kRows / 4);
    CHECK(std::array{counted.two, counted.one, counted.none} == std::array{counts[0], counts[2], counts[3]});
  }
}

}  // namespace les::data
