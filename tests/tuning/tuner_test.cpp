#include "les/tuning/tuner.hpp"

#include <numbers>

#include "les/parallel/error.hpp"
#include "support/catch.hpp"
#include "support/fits.hpp"

namespace les::test {
namespace {

using tuning::Rule;

std::vector<tuning::Choice> tune(const Toy& toy, const solver::Settings& settings, const tuning::Plan& plan,
                                 const std::vector<Index>& rows = {}) {
  const data::Dataset dataset = toy.dataset(parallel::Team::world());
  tuning::Tuner tuner(parallel::Team::world(), dataset);
  if (!rows.empty()) tuner.train_on(rows);
  farm::InlineRunner runner(parallel::Team::world());
  return tuner.tune(settings, plan, runner);
}

tuning::Plan plan_of(std::vector<Rule> rules) {
  tuning::Plan plan;
  plan.rules = std::move(rules);
  plan.folds = 4;
  return plan;
}

solver::Settings one_alpha(const std::string& penalty, Vector lambdas = {}) {
  solver::Settings settings = tight(penalty, std::move(lambdas));
  settings.shapes = {1};
  return settings;
}

std::vector<Index> rows_where(const std::vector<Index>& ids, Index fold, bool inside) {
  std::vector<Index> rows;
  for (Index i = 0; i < std::ssize(ids); ++i) {
    if ((ids[i] == fold) == inside) rows.push_back(i);
  }
  return rows;
}

double mean_square(const Vector& x) {
  return mean_product(x, x);
}

}  // namespace

TEST_CASE("cross-validation by masks equals separate fits on copies of each fold") {
  const Index p = GENERATE(12, 90);
  const std::string penalty = GENERATE("les", "ortho-group-lasso");
  Toy toy(48, p, 3, 31);
  toy.covariates = {Toy(48, 1, 1, 32).x[0]};
  toy.x[1].assign(48, 0);
  toy.x[1][5] = 1;  // constant in one fold's training rows
  const auto choices = tune(toy, one_alpha(penalty), plan_of({Rule::kCv, Rule::kCvOneSe}));
  const tuning::Path& path = *choices[0].path;
  Vector lambdas;
  for (const solver::Fit& fit : path.fits) lambdas.push_back(fit.lambda);
  std::vector<Vector> errors(lambdas.size());
  for (Index fold = 0; fold < 4; ++fold) {
    const auto fits =
        fit_path(toy.subset(rows_where(path.fold_ids, fold, false)), tight(penalty, lambdas), 1);
    const Toy held_out = toy.subset(rows_where(path.fold_ids, fold, true));
    for (std::size_t i = 0; i < fits.size(); ++i)
      errors[i].push_back(mean_square(residual(held_out, fits[i])));
  }
  Vector means;
  for (std::size_t i = 0; i < errors.size(); ++i) {
    means.push_back(mean(errors[i]));
    CHECK((*path.column("cv_mean"))[i] == Approx(means[i]).epsilon(1e-3));
    CHECK((*path.column("cv_se"))[i] == Approx(sd(errors[i]) / std::numbers::sqrt3).epsilon(1e-3));
  }
  const Index best = std::ranges::min_element(means) - means.begin();
  const double bound = means[best] + sd(errors[best]) / std::numbers::sqrt3;
  CHECK(choices[0].index == best);
  CHECK(choices[1].index ==
        std::ranges::find_if(means, [&](double error) { return error <= bound; }) - means.begin());
}

TEST_CASE("rows outside the training set change nothing, imputed values included") {
  const Index p = GENERATE(10, 60);
  Toy toy(60, p, 5, 33);
  toy.x[0][3] = toy.x[2][50] = std::nan("");
  std::vector<Index> rows(40);
  std::iota(rows.begin(), rows.end(), 0);
  const auto masked = tune(toy, one_alpha("les"), plan_of({Rule::kBic}), rows);
  Toy copied = toy.subset(rows);
  copied.x[0][3] = 0;
  copied.x[0][3] = mean(copied.x[0]) * 40 / 39;
  const auto plain = tune(copied, one_alpha("les"), plan_of({Rule::kBic}));
  CHECK(masked[0].index == plain[0].index);
  CHECK(distance(dense(toy, masked[0].fit()), dense(toy, plain[0].fit())) < 1e-5);
}

TEST_CASE("criteria follow their formulas, and keep to df of at most n/2") {
  const Toy toy(30, 100, 5, 34);
  const auto choices = tune(toy, tight("lasso"), plan_of({Rule::kAic}));
  const tuning::Path& path = *choices[0].path;
  for (std::size_t i = 0; i < path.fits.size(); ++i) {
    const auto df = static_cast<double>(path.fits[i].features.size());
    const double error = mean_square(residual(toy, path.fits[i]));
    CHECK((*path.column("bic"))[i] == Approx(std::log(error) + df * std::log(30) / 30));
    CHECK((*path.column("aic"))[i] == Approx(std::log(error) + df * 2 / 30));
    CHECK((*path.column("gcv"))[i] == Approx(error / std::pow(1 - df / 30, 2)));
  }
  CHECK(path.fits.back().df > 15);
  CHECK(choices[0].fit().df <= 15);
}

TEST_CASE("the randomised trace is near the exact df, on average over seeds") {
  constexpr int kSeeds = 16;
  const Toy toy(150, 100, 5, 35);
  solver::Settings settings = one_alpha("les");
  settings.n_lambda = 5;
  settings.tolerance = 1e-9;
  tuning::Plan plan = plan_of({Rule::kBic});
  const std::vector<solver::Fit> exact = tune(toy, settings, plan)[0].path->fits;
  REQUIRE(exact.back().df > 50);
  plan.df = tuning::DfMethod::kRandomized;
  Vector means(exact.size());
  for (plan.seed = 1; plan.seed <= kSeeds; ++plan.seed) {
    const auto randomized = tune(toy, settings, plan);
    for (std::size_t i = 0; i < exact.size(); ++i) means[i] += randomized[0].path->fits[i].df / kSeeds;
  }
  for (std::size_t i = 1; i < exact.size(); ++i) {
    const double four_standard_errors = 4 * std::sqrt(2 * exact[i].df / (5 * kSeeds));
    REQUIRE(four_standard_errors < exact[i].df / 2);
    CHECK(std::abs(means[i] - exact[i].df) < four_standard_errors);
  }
}

TEST_CASE("adaptive LES in a fold is what it would be had the held-out rows never existed") {
  const Toy toy(60, 30, 5, 36);
  tuning::Plan plan = plan_of({Rule::kCv});
  for (Index i = 0; i < 60; ++i) plan.fold_ids.push_back(i % 3);
  const solver::Settings settings = one_alpha("adaptive-les", {0.3});
  Vector errors;
  for (Index fold = 0; fold < 3; ++fold) {
    tuning::Plan inner = plan_of({Rule::kNone});
    const std::vector<Index> rows = rows_where(plan.fold_ids, fold, false);
    for (const Index i : rows) inner.fold_ids.push_back(plan.fold_ids[i]);
    const auto alone = tune(toy.subset(rows), settings, inner);
    errors.push_back(
        mean_square(residual(toy.subset(rows_where(plan.fold_ids, fold, true)), alone[0].fit())));
  }
  CHECK(tune(toy, settings, plan)[0].path->column("cv_mean")->at(0) == Approx(mean(errors)).epsilon(1e-4));
}

TEST_CASE("adaptive weights divide by the first fit's root mean square, and leave out its zero groups") {
  const Toy toy(60, 80, 4, 37);
  const Vector first = standardized(toy, tune(toy, one_alpha("les"), plan_of({Rule::kBic}))[0].fit());
  const auto adaptive = tune(toy, one_alpha("adaptive-les"), plan_of({Rule::kBic}));
  const Vector last = dense(toy, adaptive[0].path->fits.back());
  REQUIRE(
      std::ranges::any_of(adaptive[0].path->group_weights, [](double weight) { return std::isinf(weight); }));
  for (std::size_t k = 0; k < toy.groups.size(); ++k) {
    const auto part = [&](const Vector& all) { return Vector(&all[4 * k], &all[4 * k] + 4); };
    CHECK(0.05 / adaptive[0].path->group_weights[k] == Approx(std::sqrt(mean_square(part(first)))));
    if (mean_square(part(first)) == 0) CHECK(mean_square(part(last)) == 0);
  }
}

TEST_CASE("a penalty without an overlapping form says so") {
  Toy toy(20, 6, 3, 40);
  toy.groups.push_back({0, 5});
  CHECK_THROWS_AS(tune(toy, tight("group-lasso"), plan_of({Rule::kBic})), InputError);
}

}  // namespace les::test
