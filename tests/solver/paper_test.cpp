// The claims of Geng et al.
#include "support/catch.hpp"
#include "support/fits.hpp"

namespace les::test {

TEST_CASE("singleton groups give the lasso") {
  const Toy toy(40, 60, 1, 1);
  constexpr double kAlpha = 3;
  const auto lasso = fit_path(toy, tight("lasso", {0.1}), 0);
  const auto les = fit_path(toy, tight("les", {0.1 * 60 / kAlpha}), kAlpha);
  CHECK(lasso[0].features.size() > 3);
  CHECK(distance(dense(toy, lasso[0]), dense(toy, les[0])) < 1e-8);
}

TEST_CASE("LES tends to the lasso as alpha falls (Proposition 1)") {
  const Toy toy(60, 30, 5, 2);
  const Vector lasso = dense(toy, fit_path(toy, tight("lasso", {0.1}), 0)[0]);
  for (const double alpha : {1e-1, 1e-3, 1e-6}) {
    const double apart =
        distance(lasso, dense(toy, fit_path(toy, tight("les", {0.1 * 30 / alpha}), alpha)[0]));
    CHECK(apart < alpha + 1e-7);
    if (alpha == 1e-1) CHECK(apart > 1e-4);
  }
}

TEST_CASE("on an orthonormal design a full group's l1 norm is thresholded") {
  Toy toy(50, 12, 4, 3);
  for (std::size_t j = 0; j < 12; ++j) {
    toy.x[j] = centred(toy.x[j]);
    for (std::size_t k = 0; k < j; ++k)
      data::dense::add(-mean_product(toy.x[j], toy.x[k]), toy.x[k], toy.x[j]);
    const double scale = sd(toy.x[j]);
    for (double& value : toy.x[j]) value /= scale;
  }
  constexpr double kAlpha = 4;
  constexpr double kLambda = 0.15;
  constexpr double kThreshold = kLambda * kAlpha * 4 / 12;
  const Vector ols = negative_gradient(toy, toy.y);
  const Vector b = dense(toy, fit_path(toy, tight("les", {kLambda}), kAlpha)[0]);
  int full_groups = 0;
  for (const auto& members : toy.groups) {
    double sum = 0;
    double shrinkage = 0;
    for (const Index j : members) sum += std::exp(kAlpha * std::abs(b[j]));
    for (const Index j : members) {
      const double size =
          std::max(0.0, std::abs(ols[j]) - kThreshold * std::exp(kAlpha * std::abs(b[j])) / sum);
      CHECK(b[j] == Approx(std::copysign(size, ols[j])).margin(1e-5));
      shrinkage += std::abs(ols[j]) - std::abs(b[j]);
    }
    if (std::ranges::any_of(members, [&](Index j) { return b[j] == 0; })) continue;
    ++full_groups;
    CHECK(shrinkage == Approx(kThreshold).margin(1e-6));
  }
  CHECK(full_groups > 0);
}

TEST_CASE("correlated members of a group get close coefficients (Proposition 2)") {
  const double noise = GENERATE(0.0, 0.01, 0.1);
  Toy toy(80, 8, 4, 4);
  for (std::size_t i = 0; i < 80; ++i) toy.x[1][i] = toy.x[0][i] + noise * toy.x[1][i];
  constexpr double kAlpha = 1;
  constexpr double kWeight = 0.5;
  constexpr double kLambda = 1;
  const solver::Fit fit = fit_path(toy, tight("les", {kLambda}), kAlpha)[0];
  const Vector b = standardized(toy, fit);
  REQUIRE(b[0] * b[1] > 0);
  const double rho = mean_product(centred(toy.x[0]), centred(toy.x[1])) / (sd(toy.x[0]) * sd(toy.x[1]));
  const double apart = std::sqrt(2 * std::max(0.0, 1 - rho));
  // The paper's constant bounds |r| and the group's sum of exponentials through the objective at zero.
  const double at_zero = std::pow(sd(toy.y), 2) / 2 + kLambda * std::log(4);
  double sum = 0;
  for (const Index j : toy.groups[0]) sum += std::exp(kAlpha * std::abs(b[j]));
  const double sharp = sd(residual(toy, fit)) * sum / (kLambda * kWeight * kAlpha * kAlpha);
  CHECK(sharp <= std::sqrt(2 * at_zero) * std::exp(at_zero / (kLambda * kWeight)) /
                     (kLambda * kWeight * kAlpha * kAlpha));
  CHECK(std::abs(b[0] - b[1]) <= sharp * apart + 1e-5);
}

TEST_CASE("the paper's block solver reaches the same optimum") {
  const Toy toy = GENERATE(Toy(40, 60, 5, 5), Toy(90, 24, 6, 6));
  const double alpha = GENERATE(0.3, 8.0);
  solver::Settings settings = tight("les");
  const auto usual = fit_path(toy, settings, alpha);
  settings.method = solver::Method::kGradientProjection;
  const auto gpbb = fit_path(toy, settings, alpha);
  for (std::size_t i = 0; i < usual.size(); ++i) {
    CHECK(gpbb[i].converged);
    CHECK(distance(predictor(toy, usual[i]), predictor(toy, gpbb[i])) < 1e-4);
  }
}

}  // namespace les::test
