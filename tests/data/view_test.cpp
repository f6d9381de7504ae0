#include "les/data/view.hpp"

#include "support/catch.hpp"
#include "support/toy.hpp"

namespace les::data {
namespace {

// Every third row is held out.
std::vector<double> masked_weights(Index n) {
  std::vector<double> weights(padded(n));
  for (Index i = 0; i < n; ++i) weights[i] = i % 3 == 0 ? 0 : 1.5 / static_cast<double>(n);
  return weights;
}

}  // namespace

TEST_CASE("a view standardises on its own rows alone") {
  test::Toy toy(30, 3, 1, 2);
  for (Index i = 0; i < 30; ++i) {
    toy.x[0][i] = 1e9 + static_cast<double>(i % 3);
    toy.x[1][i] = i % 3 == 0 ? 5 : 0.1;
    toy.x[2][i] = i == 1 || i == 2 ? std::nan("") : static_cast<double>(i % 3);
  }
  const Dataset dataset = toy.dataset(parallel::Team::self());
  const View view(parallel::Team::self(), *dataset.x, masked_weights(30));
  CHECK(view.mean(0) == 1e9 + 1.5);
  CHECK(view.inverse_scale(0) == Approx(2).epsilon(1e-12));
  CHECK(view.inverse_scale(1) == 0);
  CHECK(view.mean(2) == Approx(1.5).epsilon(1e-12));
  CHECK(view.inverse_scale(2) == Approx(1 / std::sqrt(0.25 * 0.9)).epsilon(1e-12));
}

TEST_CASE("a wild value outside the view changes no product, and leaves no false bound") {
  const double wild = GENERATE(1e12, 1e99, std::numeric_limits<double>::max());
  const double unit = GENERATE(1e-200, 1.0, 1e200);
  test::Toy toy(30, 2, 1, 4);
  for (double& value : toy.x[0]) value *= unit;
  toy.x[0][4] = std::nan("");
  toy.x[1] = toy.x[0];
  toy.x[1][0] = wild;  // the first observed value, which holds the place of the missing one
  toy.x[1][3] = -wild;
  const Dataset dataset = toy.dataset(parallel::Team::self());
  const std::vector<double> weights = masked_weights(30);
  const View view(parallel::Team::self(), *dataset.x, weights);
  const std::vector<double> residual = test::weighted_residual(toy.y, weights);
  const std::vector<Index> columns{0, 1};
  std::vector<double> exact(2);
  view.dots(columns, residual.data(), exact.data());
  REQUIRE(std::abs(exact[0]) > 0.1);
  CHECK(exact[1] == Approx(exact[0]).epsilon(1e-12));
  const Probe probe = view.probe(residual);
  Estimates estimates;
  view.estimate(columns, {&probe, 1}, estimates);
  for (const Index j : columns)
    CHECK(std::abs(estimates.values[j] - exact[0] / probe.norm) <= estimates.radii[j]);
}

TEST_CASE("the screen's estimates hold the exact products within their errors") {
  const Storage storage = GENERATE(Storage::kFloat64, Storage::kFloat32, Storage::kInt8);
  const std::uint64_t seed = GENERATE(1, 2, 3);
  constexpr Index kRows = 150;
  test::Toy toy(kRows, 40, 4, seed);
  if (storage != Storage::kInt8) toy.x[0][7] = 1e6;
  for (double& value : toy.x[1]) value += storage == Storage::kFloat64 ? 1e9 : 100;
  for (Index i = 0; i < kRows; i += 7) toy.x[2][i] = std::nan("");
  const Dataset dataset = toy.dataset(parallel::Team::self(), storage);
  const std::vector<double> weights = masked_weights(kRows);
  const View view(parallel::Team::self(), *dataset.x, weights);

  if (seed == 3) toy.y[4] = 1e4;
  const std::vector<double> residual = test::weighted_residual(toy.y, weights);
  std::vector<Index> columns(40);
  std::iota(columns.begin(), columns.end(), 0);
  std::vector<double> exact(40);
  view.dots(columns, residual.data(), exact.data());
  const Probe probe = view.probe(residual);
  Estimates estimates;
  view.estimate(columns, {&probe, 1}, estimates);

  const std::vector<Index> rows = weighted_rows(weights);
  std::vector<double> values(rows.size());
  for (const Index j : columns) {
    view.read(j, rows, values.data());
    double plain = 0;
    for (std::size_t i = 0; i < rows.size(); ++i) plain += values[i] * residual[rows[i]];
    CHECK(exact[j] == Approx(plain).epsilon(1e-9));
    CHECK(std::abs(estimates.values[j] - plain / probe.norm) <= estimates.radii[j]);
    CHECK(estimates.radii[j] <= 0.05 * std::sqrt(kRows));
  }
}

}  // namespace les::data
