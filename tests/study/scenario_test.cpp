#include <algorithm>
#include <cmath>

#include "les/parallel/error.hpp"
#include "les/study/simulation.hpp"
#include "support/catch.hpp"
#include "support/toy.hpp"

namespace les::study {
namespace {

/// One block of each kind.
Scenario mixed_design(Index n) {
  Scenario scenario{"mixed", 0, n, {2, 4, 1, 3}, {}, {1, 0, -2, 0, 0.5, 0, 0, 1, 0, 0}, 2};
  scenario.covariance.append(CovarianceBlock::equal(3, -0.4));
  scenario.covariance.append(CovarianceBlock::autoregressive(4, 0.6));
  scenario.covariance.append(CovarianceBlock::matrix({2, 0.5, 0.5, 1}));
  scenario.covariance.append_independent(1);
  return scenario;
}

double mixed_covariance(Index i, Index j) {
  if (i < 3 && j < 3) return i == j ? 1 : -0.4;
  if (i >= 3 && i < 7 && j >= 3 && j < 7) return std::pow(0.6, std::abs(i - j));
  if (i == j) return i == 7 ? 2 : 1;
  return i + j == 15 && std::abs(i - j) == 1 ? 0.5 : 0;
}

}  // namespace

TEST_CASE("samples have the design's covariance and noise") {
  constexpr Index kRows = 40000;
  const Scenario scenario = mixed_design(kRows);
  const data::Dataset sample = draw_sample(parallel::Team::self(), scenario, 1, 0, Draw::kTraining);
  std::vector<double> noise = sample.y;
  for (Index i = 0; i < 10; ++i) {
    const test::Vector a = test::column_of(*sample.x, i);
    for (Index r = 0; r < kRows; ++r) noise[r] -= scenario.coefficients[i] * a[r];
    for (Index j = 0; j <= i; ++j) {
      const double moment = test::mean_product(a, test::column_of(*sample.x, j));
      CHECK(moment == Approx(mixed_covariance(i, j)).margin(0.04));
    }
  }
  const double variance = test::mean_product(noise, noise);
  CHECK(variance == Approx(scenario.sigma() * scenario.sigma()).epsilon(0.03));
}

TEST_CASE("recovery follows the paper's definitions") {
  const Scenario scenario = mixed_design(10);
  solver::Fit fit;
  fit.features = {0, 1, 3, 4, 6, 8};
  fit.values = {0.5, 0.25, 1, -1, 2, 0.7};
  const std::vector<double> error{-0.5, 0.25, 2, 1, -1.5, 0, 2, -1, 0.7, 0};
  double expected = 0;
  for (Index i = 0; i < 10; ++i) {
    for (Index j = 0; j < 10; ++j) expected += error[i] * mixed_covariance(i, j) * error[j];
  }
  const Recovery recovery = measure_recovery(scenario, fit);
  CHECK(recovery.model_error == Approx(expected).epsilon(1e-12));
  CHECK(recovery.sensitivity == Approx(2.0 / 4));
  CHECK(recovery.specificity == Approx(2.0 / 6));
}

TEST_CASE("the paper's examples have the signal that their blocks imply") {
  // A pair of 2s at 0.7 gives 13.6, a triple 28.8, and five 1s give 19.
  const std::vector<double> signal{20, 2 * 28.8, 2 * 13.6 + 2 * 19, 2 * 13.6 + 2 * 19};
  for (Index number = 1; number <= kPaperExamples; ++number) {
    const Scenario scenario = paper_example(number);
    CHECK(scenario.sigma() == Approx(std::sqrt(signal[number - 1] / 3)));
    CHECK(scenario.groups().members.start.back() == (number == 4 ? 50 : 25));
  }
}

TEST_CASE("a sample is the same however a team divides it, and differs between replicates and sets") {
  const Scenario scenario = mixed_design(7);
  const auto self = parallel::Team::self();
  const data::Dataset whole = draw_sample(self, scenario, 5, 3, Draw::kTraining);
  const data::Dataset part = draw_sample(parallel::Team::world(), scenario, 5, 3, Draw::kTraining);
  CHECK(part.y == whole.y);
  for (Index j = 0; j < part.partition.n_columns(); ++j) {
    CHECK(test::column_of(*part.x, j) == test::column_of(*whole.x, part.partition.features[j]));
  }
  CHECK(draw_sample(self, scenario, 5, 3, Draw::kTuning).y != whole.y);
  CHECK(draw_sample(self, scenario, 5, 4, Draw::kTraining).y != whole.y);
  CHECK(draw_sample(self, scenario, 6, 3, Draw::kTraining).y != whole.y);
}

TEST_CASE("a covariance that is not positive definite is refused") {
  CHECK_THROWS_AS(CovarianceBlock::equal(3, -0.5), InputError);
  CHECK_THROWS_AS(CovarianceBlock::autoregressive(3, 1), InputError);
  CHECK_THROWS_AS(CovarianceBlock::matrix({1, 2, 2, 1}), InputError);
  CHECK_THROWS_AS(CovarianceBlock::matrix({1, 0.1, 0.2, 1}), InputError);
  CHECK_THROWS_AS(CovarianceBlock::matrix({1, 0, 1}), InputError);
}

}  // namespace les::study
