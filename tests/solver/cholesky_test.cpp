#include "les/solver/steps/cholesky.hpp"

#include "support/catch.hpp"
#include "support/toy.hpp"

namespace les::test {

TEST_CASE("a factor solves the smaller system after rows are added and removed") {
  const Toy toy(30, 12, 3, 21);
  std::vector<bool> removed(12);
  solver::Cholesky factor;
  factor.reset(12);
  const auto append = [&](Index count) {
    const Index old = factor.size();
    return factor.append(count, [&](data::dense::Submatrix<double> rows) {
      for (Index k = 0; k < count; ++k) {
        for (Index j = 0; j <= old + k; ++j)
          rows(k, j) = removed[j] ? 0 : mean_product(toy.x[old + k], toy.x[j]);
      }
    });
  };
  const auto remove = [&](const std::vector<Index>& places) {
    for (const Index place : places) removed[place] = true;
    factor.remove(places);
  };
  REQUIRE(append(8));
  remove({1, 2, 6});
  REQUIRE(append(4));
  remove({0, 11});
  Vector x(12);
  for (Index j = 0; j < 12; ++j) x[j] = removed[j] ? 0 : toy.y[j];
  factor.solve(x);
  for (Index i = 0; i < 12; ++i) {
    double product = 0;
    for (Index j = 0; j < 12; ++j) product += mean_product(toy.x[i], toy.x[j]) * x[j];
    CHECK((removed[i] ? x[i] : product - toy.y[i]) == Approx(0).margin(1e-11));
  }
}

}  // namespace les::test
