
#include "support/catch.hpp"
#include "support/fits.hpp"

namespace les::test {

TEST_CASE("exact df equals the divergence of the fitted values, by finite differences") {
  const auto [n, p, form] = GENERATE(table<Index, Index, std::string>({{30, 12, "plain"},
                                                                       {20, 30, "duplicates"},
                                                                       {20, 30, "overlap"},
                                                                       {24, 20, "covariate"},
                                                                       {6, 600, "dense"}}));
  INFO(form);
  Toy toy(n, p, form == "dense" ? 200 : 5, 7);
  if (form == "duplicates") toy.x[1] = toy.x[5] = toy.x[0];
  if (form == "overlap") toy.groups.push_back({0, 2, 6, 11, 29});
  if (form == "covariate") toy.covariates = {Toy(n, 1, 1, 8).x[0]};
  const double alpha = form == "dense" ? 3000 : 2;
  solver::Settings settings = tight("les");
  settings.tolerance = 1e-14;
  const solver::Fit fit = fit_path(toy, settings, alpha, true)[form == "dense" ? 2 : 7];
  if (form == "dense") REQUIRE(fit.features.size() > 300);
  settings.lambdas = {fit.lambda};
  constexpr double kStep = 1e-3;
  double divergence = 0;
  for (Index i = 0; i < n; ++i) {
    for (const double sign : {1.0, -1.0}) {
      Toy moved = toy;
      moved.y[i] += sign * kStep;
      divergence += sign * predictor(moved, fit_path(moved, settings, alpha)[0])[i] / (2 * kStep);
    }
  }
  CHECK(fit.df == Approx(divergence - 1).margin(form == "dense" ? 2e-2 : 1e-3));
}

}  // namespace les::test
