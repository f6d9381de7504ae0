#include "les/solver/screen/residual_basis.hpp"

#include "support/catch.hpp"
#include "support/fits.hpp"

namespace les::test {

TEST_CASE("a basis of residuals bounds the products of them all") {
  const double slack = GENERATE(0.0, 0.4, 5.0);
  const double unit = GENERATE(1e-200, 1.0);
  constexpr Index kRows = 120;
  Toy toy(kRows, 30, 3, 21);
  for (Index i = 0; i < kRows; ++i) toy.weights.push_back(i % 5 == 0 ? 0 : std::exp(toy.x[29][i] / 4));
  const parallel::Team self = parallel::Team::self();
  const data::Dataset dataset = toy.dataset(self);
  const solver::TeamData team_data(self, dataset);
  std::vector<Index> all(kRows);
  std::iota(all.begin(), all.end(), 0);
  const solver::TrainingSet training(team_data, all, model::family_traits("gaussian"));
  const solver::Problem problem(training, dataset.y, {.may_compress = false});
  // What the basis leaves out lies along single columns, which is the worst case.
  std::vector<Vector> residuals;
  std::vector<const Vector*> pointers;
  residuals.reserve(9);
  for (Index k = 0; k < 9; ++k) {
    const solver::SparseVector b{{0, 3 + k}, {0.05 * static_cast<double>(k), 0.02}};
    for (double& value : residuals.emplace_back(problem.evaluate(b, {0}).own.residual)) value *= unit;
    pointers.push_back(&residuals.back());
  }
  all.resize(30);
  data::Estimates estimates;
  solver::ResidualBasis(problem, pointers, slack).estimate(all, estimates);
  Vector exact(30);
  for (std::size_t k = 0; k < residuals.size(); ++k) {
    problem.design().dots(all, residuals[k].data(), exact.data());
    for (const Index j : all) {
      CHECK(std::abs(estimates.of_probe(k)[j] - exact[j] / data::dense::norm(residuals[k])) <=
            estimates.radii[j]);
      CHECK(estimates.radii[j] < 0.5 + slack);
    }
  }
}

}  // namespace les::test
