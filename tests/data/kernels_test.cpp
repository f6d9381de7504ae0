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
  for (const char* name : {"avx512vnni", "avx512", "avx2"}) {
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

/// Columns of random calls whose codes stand for small whole numbers, so that every sum is exact.
template <class T>
struct CodedColumns {
  static constexpr Index kRows = 768;
  CodedColumns(Index count, unsigned limit) : calls((count + GenotypeKernels::kPanel) * kRows / 4) {
    Random random(5, Purpose::kSimulation);
    for (std::uint8_t& byte : calls) byte = static_cast<std::uint8_t>(random.bits());
    for (Index c = 0; c < count + GenotypeKernels::kPanel; ++c) {
      CodedColumn<T>& column = columns.emplace_back(CodedColumn<T>{&calls[c * kRows / 4], {}});
      for (T& value : column.by_code) value = static_cast<T>(random.bits() % (limit + 1));
    }
  }
  [[nodiscard]] double operator()(Index row, Index c) const {
    return columns[c].by_code[Genotypes::code(columns[c].calls, row)];
  }
  std::vector<std::uint8_t> calls;
  std::vector<CodedColumn<T>> columns;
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
    const GenotypeKernels& kernel = set->genotypes;
    kernel.dots(five.data(), centres.data(), 5, v.data(), kRows, products.data());
    kernel.add(five.data(), centres.data(), Vector(5, 2).data(), 5, sum.data(), kRows);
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
    }
    for (const double value : products) CHECK(value == Approx(product).epsilon(1e-12));
    const auto weighed = kernel.weigh(calls.data(), v.data(), kRows);
    CHECK_THAT((Vector{weighed.two, weighed.one, weighed.none}),
               Catch::Matchers::Approx(Vector{weights[0], weights[2], weights[3]}));
    const auto counted = kernel.count(calls.data(), mask.data(), kRows / 4);
    CHECK(std::array{counted.two, counted.one, counted.none} == std::array{counts[0], counts[2], counts[3]});
  }
}

TEST_CASE("products of coded calls with bytes are exact") {
  const Index count = GENERATE(1, 7);
  const Index n_right = GENERATE(1, 4, 9);
  CodedColumns<std::uint8_t> x(count, 2 * GenotypeKernels::kLevelsPerCopy);
  constexpr Index kRows = decltype(x)::kRows;
  Columns<std::int8_t> right(n_right, kRows, 127.9, 6);
  // The largest pair of products, which must not saturate.
  std::ranges::fill(x.columns[0].by_code, 2 * GenotypeKernels::kLevelsPerCopy);
  std::fill_n(right.values.begin(), kRows, -127);
  Vector expected(count * n_right, 1);
  for (Index k = 0; k < n_right; ++k) {
    for (Index c = 0; c < count; ++c) {
      for (Index i = 0; i < kRows; ++i)
        expected[k * count + c] += x(i, c) * right.pointers[k][GenotypeKernels::byte_place(i)];
    }
  }
  for (const Kernels* set : runnable_kernels()) {
    INFO(set->name);
    Vector found(expected.size(), 1);
    for (const auto& [begin, end] : {std::pair<Index, Index>{0, 64}, {64, kRows / 4}})
      set->genotypes.byte_products(x.columns.data(), count, right.pointers.data(), n_right, begin, end,
                                   found.data());
    CHECK(found == expected);
  }
}

TEST_CASE("products of coded calls with floats equal plain loops") {
  const Index count = GENERATE(1, 6, 7);
  const CodedColumns<float> x(count, 9);
  constexpr Index kRows = decltype(x)::kRows;
  constexpr Index kRight = 5;
  constexpr Index kPanel = GenotypeKernels::kPanel;
  Columns<float> right(kRight, kRows, 5, 7);
  for (float& value : right.values) value = std::round(value);
  const float* scales = right.pointers[0];
  const float* y = right.pointers[1];
  const auto sum = [&](auto term) {
    double total = 0;
    for (Index i = 0; i < kRows; ++i) total += term(i, GenotypeKernels::float_place(i));
    return total;
  };
  for (const Kernels* set : runnable_kernels()) {
    INFO(set->name);
    const GenotypeKernels& kernel = set->genotypes;
    std::vector<float> dots(count);
    std::vector<float> added(y, y + kRows);
    std::vector<float> gram(kPanel * kPanel);
    Vector products(count * kRight);
    kernel.scaled_dots(x.columns.data(), count, scales, y, kRows / 4, dots.data());
    kernel.scaled_add(x.columns.data(), count, scales, added.data(), kRows / 4);
    kernel.products(x.columns.data(), count, right.pointers.data(), kRight, 0, kRows / 4, products.data());
    for (Index c = 0; c < count; ++c) {
      CHECK(dots[c] == sum([&](Index i, Index at) { return x(i, c) * scales[at] * y[at]; }));
      for (Index k = 0; k < kRight; ++k)
        CHECK(products[k * count + c] ==
              sum([&](Index i, Index at) { return x(i, c) * right.pointers[k][at]; }));
    }
    const double missed = sum([&](Index i, Index at) {
      double row = 0;
      for (Index c = 0; c < count; ++c) row += x(i, c);
      return std::abs(added[at] - y[at] - scales[at] * row);
    });
    CHECK(missed == 0);
    if (count < kPanel) continue;
    kernel.panel_gram(x.columns.data(), scales, kRows / 4, gram.data());
    for (Index c = 0; c < kPanel; ++c) {
      for (Index d = 0; d <= c; ++d)
        CHECK(gram[kPanel * c + d] == sum([&](Index i, Index at) { return x(i, c) * scales[at] * x(i, d); }));
    }
  }
}

}  // namespace les::data
