#include "les/solver/quadratic/working_columns.hpp"

#include "les/data/stores/packed.hpp"
#include "support/catch.hpp"
#include "support/fits.hpp"

namespace les::test {
namespace {

constexpr Index kRows = 300;
constexpr Index kColumns = 14;

/// Random calls, some missing. Column 3 is constant, and column 5 is also a covariate.
data::Dataset genotypes_with_covariates() {
  Toy toy(kRows, kColumns, 2, 8);
  data::Random random(8, data::Purpose::kSimulation);
  data::Genotypes calls(kRows, kColumns);
  for (Index j = 0; j < kColumns; ++j) {
    for (Index i = 0; i < kRows; ++i) {
      const auto code = static_cast<data::Genotypes::Code>(j == 3 ? 0 : random.bits() % 4);
      data::Genotypes::set(calls.column(j), i, code);
    }
  }
  for (double& y : toy.y) y = y > 0 ? 1 : 0;
  for (Index i = 0; i < kRows; ++i) toy.weights.push_back(i % 7 == 0 ? 0 : 1 + random.uniform());
  data::Dataset dataset = toy.dataset(parallel::Team::self());
  dataset.x = data::make_packed_store(std::move(calls));
  dataset.covariates = {toy.x[0], column_of(*dataset.x, 5)};
  return dataset;
}

template <class Real>
Vector after_a_sweep(solver::WorkingColumns<Real>& columns) {
  std::vector<Index> all(columns.size());
  std::iota(all.begin(), all.end(), 0);
  data::Buffer<Real> fitted(columns.length());
  const Vector ones(all.size(), 1);
  columns.add_many(all, ones.data(), fitted.data(), 0);
  Vector seen;
  for (const Index c : all) {
    if (c % 5 != 4) seen.push_back(columns.dot(c, fitted.data(), 2));
    if (c % 3 != 1) columns.add(c, 0.1 * static_cast<double>(c) - 0.45, fitted.data(), 2);
    seen.push_back(columns.curvature(c));
  }
  columns.settle(fitted.data());
  seen.push_back(columns.inner(fitted.data(), fitted.data()));
  seen.resize(seen.size() + all.size());
  columns.dot_many(all, fitted.data(), &seen[seen.size() - all.size()], 0);
  std::ranges::copy(columns.products(all, columns.expand(std::span(all).last(5))), std::back_inserter(seen));
  return seen;
}

}  // namespace

TEST_CASE("packed working columns give the products of an exact copy") {
  const std::string family = GENERATE("gaussian", "binomial");
  const data::Dataset dataset = genotypes_with_covariates();
  const solver::TeamData team_data(parallel::Team::self(), dataset);
  std::vector<Index> rows(kRows - 40);
  std::iota(rows.begin(), rows.end(), 20);
  const solver::TrainingSet training(team_data, rows, model::family_traits(family));
  const solver::Problem problem(training, dataset.y, {.may_compress = false});
  const auto packed = solver::share_packed_columns(problem, problem.null().own.curvature);
  const auto exact = solver::copy_columns<double>(problem, problem.null().own.curvature);
  REQUIRE(packed);
  for (const std::vector<Index>& columns :
       {std::vector<Index>{1, 3, 4, 5, 8, 9, 13}, {0, 1, 2, 4, 5, 6, 7, 9, 10, 13}}) {
    const solver::WorkingSet working(dataset.partition, columns);
    packed->assign(working);
    exact->assign(working);
    CHECK(distance(after_a_sweep(*packed), after_a_sweep(*exact)) < 2e-5);
  }
  const solver::Evaluation moved = problem.evaluate({{1, 4}, {1.5, -2}}, problem.null().own.unpenalized);
  packed->reweigh(moved.own.curvature);
  exact->reweigh(moved.own.curvature);
  CHECK(distance(after_a_sweep(*packed), after_a_sweep(*exact)) < 2e-5);
}

}  // namespace les::test
