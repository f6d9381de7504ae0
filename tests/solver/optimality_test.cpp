// Fits against their optimality conditions, worked out here with plain loops.
#include "support/catch.hpp"
#include "support/fits.hpp"

namespace les::test {
namespace {

double l1_violation(double b, double u, double slope) {
  return b != 0 ? std::abs(u - std::copysign(slope, b)) : std::abs(u) - slope;
}

double les_violation(const Toy& toy, const Vector& b, const Vector& u, double lambda, double alpha) {
  Vector memberships(b.size());
  for (const auto& members : toy.groups) {
    for (const Index j : members) ++memberships[j];
  }
  Vector slope(b.size());
  for (const auto& members : toy.groups) {
    const auto exponential = [&](Index j) { return std::exp(alpha * std::abs(b[j]) / memberships[j]); };
    double sum = 0;
    for (const Index j : members) sum += exponential(j);
    const double weight = lambda * static_cast<double>(members.size()) / static_cast<double>(b.size());
    for (const Index j : members) slope[j] += weight * alpha / memberships[j] * exponential(j) / sum;
  }
  double worst = 0;
  for (std::size_t j = 0; j < b.size(); ++j) worst = std::max(worst, l1_violation(b[j], u[j], slope[j]));
  return worst;
}

double group_violation(const std::string& penalty, const Vector& b, const Vector& u, double lambda,
                       double shape) {
  const auto size = static_cast<double>(b.size());
  const auto sum_of = [&](auto term) {
    double sum = 0;
    for (std::size_t j = 0; j < b.size(); ++j) sum += term(j);
    return sum;
  };
  const auto worst_of = [&](auto term) {
    double worst = 0;
    for (std::size_t j = 0; j < b.size(); ++j) worst = std::max(worst, term(j));
    return worst;
  };
  if (penalty == "linf") {
    const double pairing = sum_of([&](auto j) { return b[j] * u[j]; });
    return std::max(sum_of([&](auto j) { return std::abs(u[j]); }) - lambda * size,
                    lambda * size * distance(b, Vector(b.size())) - pairing);
  }
  const double norm = std::sqrt(sum_of([&](auto j) { return b[j] * b[j]; }));
  if (penalty == "group-bridge") {
    const double slope = lambda * std::pow(size, 1 - shape) * shape *
                         std::pow(sum_of([&](auto j) { return std::abs(b[j]); }), shape - 1);
    return norm == 0 ? 0 : worst_of([&](auto j) { return l1_violation(b[j], u[j], slope); });
  }
  const double mix = penalty == "lasso" ? 0 : penalty == "group-lasso" ? 1 : shape;
  const double l1 = lambda * (1 - mix);
  const double l2 = lambda * mix * std::sqrt(size);
  if (norm == 0)
    return std::sqrt(sum_of([&](auto j) { return std::pow(std::max(0.0, std::abs(u[j]) - l1), 2); })) - l2;
  return worst_of([&](auto j) { return l1_violation(b[j], u[j] - l2 * b[j] / norm, l1); });
}

void check_optimal(const Toy& toy, const solver::Settings& settings, const std::vector<solver::Fit>& fits) {
  for (const solver::Fit& fit : fits) {
    INFO(settings.penalty << " at shape " << fit.shape << ", lambda " << fit.lambda << ", gap " << fit.gap);
    const Vector r = residual(toy, fit, settings.family);
    const Vector b = standardized(toy, fit);
    const Vector u = negative_gradient(toy, r);
    double worst = std::abs(mean(r));
    for (const Vector& covariate : toy.covariates)
      worst = std::max(worst, std::abs(mean_product(covariate, r)));
    if (settings.penalty == "les") {
      worst = std::max(worst, les_violation(toy, b, u, fit.lambda, fit.shape));
    } else {
      for (const auto& members : toy.groups) {
        const auto part = [&](const Vector& all) {
          return Vector(&all[members.front()], &all[members.back()] + 1);
        };
        worst = std::max(worst, group_violation(settings.penalty, part(b), part(u), fit.lambda, fit.shape));
      }
    }
    CHECK(fit.converged);
    CHECK(worst < 2e-5);
  }
}

auto penalties() {
  return Catch::Generators::table<std::string, double>({{"les", 0.5},
                                                        {"les", 12},
                                                        {"lasso", 0},
                                                        {"group-lasso", 0},
                                                        {"sparse-group-lasso", 0.5},
                                                        {"group-bridge", 0.5},
                                                        {"linf", 0}});
}

}  // namespace

TEST_CASE("every penalty's path is optimal, on wide and on tall data, Gaussian and binomial") {
  const auto [penalty, shape] = GENERATE(penalties());
  const auto [n, p] = GENERATE(table<Index, Index>({{40, 1500}, {90, 20}}));
  solver::Settings settings = tight(penalty);
  settings.family = GENERATE("gaussian", "binomial");
  Toy toy(n, p, 5, 11);
  if (settings.family == "binomial") {
    for (double& value : toy.y) value = value > 0.5 ? 1 : 0;
  }
  const auto fits = fit_path(toy, settings, shape);
  check_optimal(toy, settings, fits);
  CHECK(!fits.back().features.empty());
  if (penalty == "group-bridge") return;
  CHECK(fits.front().features.empty());
  settings.lambdas = {0.999 * fits.front().lambda};
  CHECK(!fit_path(toy, settings, shape)[0].features.empty());
}

TEST_CASE("fits converge when all ranks' columns are nearly the same") {
  const auto [penalty, shape] = GENERATE(penalties());
  Toy toy(50, 60, 4, 12, 20);
  toy.x[59] = toy.x[30] = toy.x[0];
  toy.x[7].assign(50, 3);
  check_optimal(toy, tight(penalty), fit_path(toy, tight(penalty), shape));
}

TEST_CASE("overlapping groups that chain across all ranks are fitted optimally") {
  const double alpha = GENERATE(0.3, 4.0, 20.0);
  Toy toy(30, 400, 8, 13);
  for (std::size_t k = 0; k < 50; ++k) toy.groups[k].push_back(static_cast<Index>((8 * k + 130) % 400));
  toy.groups.push_back({0, 4, 399});
  toy.groups.push_back({2});
  check_optimal(toy, tight("les"), fit_path(toy, tight("les"), alpha));
}

TEST_CASE("covariates are fitted freely, and a collinear one gets no coefficient") {
  const Index p = GENERATE(12, 90);
  solver::Settings settings = tight("les");
  Toy toy(60, p, 3, 14);
  toy.covariates = {toy.x[2], Toy(60, 1, 1, 15).x[0], toy.x[2]};
  const auto fits = fit_path(toy, settings, 1);
  check_optimal(toy, settings, fits);
  CHECK(fits.back().covariates[0] != 0);
  CHECK(fits.back().covariates[2] == 0);
}

TEST_CASE("narrow storage gives the fit of its own numbers") {
  const data::Storage storage = GENERATE(data::Storage::kFloat32, data::Storage::kInt8);
  Toy toy(50, 900, 6, 16);
  for (Vector& column : toy.x) {
    for (double& value : column) value = std::round(value);
  }
  check_optimal(toy, tight("les"), fit_path(toy, tight("les"), 2, false, storage));
}

TEST_CASE("one column or one group is fitted, though some ranks own nothing") {
  const auto [penalty, shape] = GENERATE(penalties());
  const Index p = GENERATE(1, 70);
  const Toy toy(25, p, p, 17);
  solver::Settings settings = tight(penalty);
  settings.tolerance = 1e-14;  // in a single group the gap is only the square of the gradient's error
  check_optimal(toy, settings, fit_path(toy, settings, shape));
}

TEST_CASE("the orthonormal group lasso ignores how a group is coded") {
  const Index p = GENERATE(12, 80);
  const Toy toy(40, p, 4, 18);
  Toy recoded = toy;
  data::dense::add(3, toy.x[0], recoded.x[1]);
  recoded.x.push_back(toy.x[2]);
  recoded.groups[0].push_back(p);
  const auto fits = fit_path(toy, tight("ortho-group-lasso"), 0);
  const auto others = fit_path(recoded, tight("ortho-group-lasso"), 0);
  for (std::size_t i = 0; i < fits.size(); ++i)
    CHECK(distance(predictor(toy, fits[i]), predictor(recoded, others[i])) < 1e-6);
}

TEST_CASE("the bridge is no worse in objective than any fit of the lasso path") {
  const Toy toy(100, 25, 5, 19);
  solver::Settings lasso = tight("lasso");
  lasso.n_lambda = 100;
  lasso.lambda_min_ratio = 1e-3;
  const auto starts = fit_path(toy, lasso, 0);
  for (const solver::Fit& fit : fit_path(toy, tight("group-bridge"), 0.5)) {
    const auto objective = [&](const solver::Fit& of) {
      const Vector b = standardized(toy, of);
      double total = std::pow(sd(residual(toy, of)), 2) / 2;
      for (const auto& members : toy.groups) {
        double norm = 0;
        for (const Index j : members) norm += std::abs(b[j]);
        total += fit.lambda * std::sqrt(5 * norm);
      }
      return total;
    };
    Vector others;
    std::ranges::transform(starts, std::back_inserter(others), objective);
    CHECK(objective(fit) <= std::ranges::min(others) + 1e-10);
  }
}

TEST_CASE("a path made in short stretches is optimal, and the same as one made at once") {
  const auto [penalty, shape] = GENERATE(penalties());
  const Toy toy(60, 40, 5, 21);
  const auto at_once = fit_path(toy, tight(penalty), shape);
  const auto in_stretches = fit_path(toy, tight(penalty), shape, false, data::Storage::kFloat64, 5);
  check_optimal(toy, tight(penalty), in_stretches);
  REQUIRE(in_stretches.size() == at_once.size());
  for (std::size_t i = 0; i < at_once.size(); ++i)
    CHECK(distance(predictor(toy, at_once[i]), predictor(toy, in_stretches[i])) < 1e-4);
}

TEST_CASE("a fit that runs out of rounds says so") {
  solver::Settings settings = tight("lasso");
  settings.max_rounds = 1;
  const solver::Fit last = fit_path(Toy(40, 60, 5, 20, 5), settings, 0).back();
  CHECK(!last.converged);
  CHECK(last.gap > settings.tolerance);
}

}  // namespace les::test
