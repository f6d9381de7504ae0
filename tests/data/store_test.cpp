#include "les/data/stores/packed.hpp"
#include "les/data/stores/sparse.hpp"
#include "les/data/view.hpp"
#include "support/catch.hpp"
#include "support/toy.hpp"

namespace les::data {
namespace {

using test::Vector;
using PlainColumns = std::vector<Vector>;

// Common and rare alleles, missing calls, a constant, and a column that has no call at all.
PlainColumns random_genotypes(Index n, Index p, Random& random) {
  PlainColumns columns(p, Vector(n));
  for (Index j = 0; j < p; ++j) {
    const std::uint64_t frequency = std::array<std::uint64_t, 5>{500, 100, 5, 0, 995}[j % 5];
    for (double& value : columns[j]) {
      value = (random.bits() % 1000 < frequency ? 1 : 0) + (random.bits() % 1000 < frequency ? 1 : 0);
      if (j == 7 || (j % 2 == 1 && random.bits() % 20 == 0)) value = std::nan("");
    }
  }
  return columns;
}

std::shared_ptr<const ColumnStore> packed(const PlainColumns& columns) {
  Genotypes x(std::ssize(columns[0]), std::ssize(columns));
  for (Index j = 0; j < x.columns(); ++j) {
    for (Index i = 0; i < x.rows(); ++i) {
      const double value = columns[j][i];
      Genotypes::set(x.column(j), i,
                     std::isnan(value) ? Genotypes::kMissing
                     : value == 0      ? Genotypes::kNone
                     : value == 1      ? Genotypes::kOne
                                       : Genotypes::kTwo);
    }
  }
  return make_packed_store(std::move(x));
}

std::shared_ptr<const ColumnStore> sparse(const PlainColumns& columns) {
  const Index n = std::ssize(columns[0]);
  SparseColumns<double> x{
      n, {0}, Buffer<std::int32_t>(n * std::ssize(columns)), Buffer<double>(n * std::ssize(columns))};
  for (const Vector& column : columns) {
    Index& end = x.start.emplace_back(x.start.back());
    for (std::int32_t i = 0; i < n; ++i) {
      if (column[i] == 0 && i % 11 != 0) continue;  // files list some zeros too
      x.row_of[end] = i;
      x.values[end++] = column[i];
    }
  }
  return make_sparse_store(std::move(x));
}

Vector plainly_standardized(const Vector& column, const Vector& weights) {
  const Spread spread = spread_of(column, weights);
  Vector values(weights.size());
  for (std::size_t i = 0; i < column.size() && spread.sd > 0; ++i)
    values[i] = std::isnan(column[i]) || weights[i] == 0 ? 0 : (column[i] - spread.mean) / spread.sd;
  return values;
}

enum class Weights : std::uint8_t { kEqual, kFold, kUneven };

Vector make_weights(Weights kind, Index n, Random& random) {
  Vector weights(padded(n));
  for (Index i = 0; i < n; ++i)
    weights[i] = kind != Weights::kEqual && i % 3 == 0 ? 0
                 : kind == Weights::kUneven            ? std::exp(random.normal())
                                                       : 1;
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= total;
  return weights;
}

Vector random_residual(const Vector& weights, Random& random) {
  Vector y(weights.size());
  for (double& value : y) value = random.normal();
  return test::weighted_residual(y, weights);
}

void check_against_plain_loops(const ColumnStore& store, const PlainColumns& columns, Weights kind,
                               Random& random) {
  const Vector weights = make_weights(kind, store.rows(), random);
  const View view(parallel::Team::self(), store, weights);
  std::vector<Index> all(columns.size());
  std::iota(all.begin(), all.end(), 0);
  PlainColumns residuals(7);
  std::vector<Probe> probes;
  for (Vector& residual : residuals)
    probes.push_back(view.probe(residual = random_residual(weights, random)));
  Estimates estimates;
  view.estimate(all, probes, estimates);
  Vector exact(all.size());
  view.dots(all, residuals[0].data(), exact.data());
  Vector sum(weights.size());
  view.add(all, exact.data(), sum.data());
  const std::vector<Index> rows = weighted_rows(weights);
  for (const Index j : all) {
    const Vector plain = plainly_standardized(columns[j], weights);
    CHECK(exact[j] == Approx(test::plain_dot(plain, residuals[0])).margin(1e-12));
    for (std::size_t k = 0; k < probes.size(); ++k)
      CHECK(std::abs(estimates.of_probe(k)[j] - test::plain_dot(plain, residuals[k]) / probes[k].norm) <=
            estimates.radii[j]);
    CHECK(estimates.radii[j] <= 0.1 * std::sqrt(store.rows()));
    CHECK(store.has_missing(j) ==
          std::ranges::any_of(columns[j], [](double value) { return std::isnan(value); }));
    Vector read(rows.size());
    view.read(j, rows, read.data());
    CHECK(std::ranges::equal(read, rows,
                             [&](double value, Index i) { return std::abs(value - plain[i]) < 1e-10; }));
    for (const Index i : rows) sum[i] -= exact[j] * plain[i];
  }
  CHECK(std::ranges::all_of(rows, [&](Index i) { return std::abs(sum[i]) < 1e-10; }));
}

}  // namespace

TEST_CASE("packed and sparse genotypes give the products and bounds of plain loops") {
  const Index n = GENERATE(5, 257, 1030, 9001);
  const Weights kind = GENERATE(Weights::kEqual, Weights::kFold, Weights::kUneven);
  Random random(n, Purpose::kSimulation);
  const PlainColumns columns = random_genotypes(n, 19, random);
  check_against_plain_loops(*packed(columns), columns, kind, random);
  check_against_plain_loops(*sparse(columns), columns, kind, random);
}

TEST_CASE("a sparse store loses nothing to a large offset, an odd scale or a wild value outside the view") {
  Random random(3, Purpose::kSimulation);
  PlainColumns columns = test::Toy(90, 5, 1, 3).x;
  for (Index i = 0; i < 90; ++i) {
    columns[0][i] = 1e9 + std::round(columns[0][i]);
    columns[1][i] *= i % 4 == 0 ? 1e-200 : 0;
    columns[2][i] *= i % 4 == 0 ? 1e200 : 0;
    columns[3][i] *= i % 4 == 0 ? 1 : 0;
    columns[4][i] = i % 3 == 0 ? 0 : 0.1;
  }
  columns[3][0] = 1e99;
  check_against_plain_loops(*sparse(columns), columns, Weights::kFold, random);
}

}  // namespace les::data
