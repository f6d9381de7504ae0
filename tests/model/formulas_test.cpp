#include <cmath>

#include "les/data/random.hpp"
#include "les/model/log_exp_sum.hpp"
#include "les/model/penalty.hpp"
#include "support/catch.hpp"

namespace les::model {
namespace {

std::vector<double> normals(Index count, std::uint64_t seed) {
  data::Random random(seed, data::Purpose::kSimulation);
  std::vector<double> values(count);
  for (double& value : values) value = random.normal();
  return values;
}

}  // namespace

TEST_CASE("the LES proximal map meets its optimality conditions") {
  const double alpha = GENERATE(1e-3, 1.0, 30.0, 1e4);
  const std::uint64_t seed = GENERATE(range(1, 8));
  const std::vector<double> z = normals(6, seed);
  const double weight = 1.5 / alpha;
  std::vector<double> b = z;
  std::vector<double> guesses = normals(b.size(), 9);
  lse::prox(b, alpha, weight, 9, 0, guesses);
  const double log_sum = lse::log_mean(b, alpha, 9) + std::log(9);
  for (std::size_t j = 0; j < z.size(); ++j) {
    const double slope = weight * alpha * std::exp(alpha * std::abs(b[j]) - log_sum);
    CHECK(std::abs(std::abs(b[j]) - std::max(0.0, std::abs(z[j]) - slope)) < 1e-6);
  }
}

TEST_CASE("log-mean-exp keeps its digits at both extremes") {
  const std::vector<double> b{1, -2};
  CHECK(lse::log_mean(b, 1e-12, 3) == Approx(1e-12).epsilon(1e-9));
  CHECK(lse::log_mean(b, 1e4, 3) == Approx(2e4 - std::log(3)).epsilon(1e-15));
}

TEST_CASE("a penalty's derivatives equal finite differences of its value") {
  const auto [name, shape] = GENERATE(table<std::string, double>(
      {{"les", 1.7}, {"lasso", 0}, {"group-lasso", 0}, {"sparse-group-lasso", 0.3}}));
  const auto penalty = make_penalty(name, shape);
  const Group group{6, 0.8};
  const std::vector<double> b = normals(4, 11);
  const auto derivatives = [&](const std::vector<double>& at) {
    std::vector<double> all(12);
    penalty->differentiate(group, at, at,
                           {std::span(all).first(4), std::span(all).subspan(4, 4), std::span(all).last(4)});
    return all;
  };
  constexpr double kStep = 1e-6;
  const std::vector<double> here = derivatives(b);
  for (std::size_t j = 0; j < 4; ++j) {
    std::vector<double> moved = b;
    moved[j] += kStep;
    CHECK(here[j] == Approx((penalty->value(group, moved) - penalty->value(group, b)) / kStep).margin(1e-5));
    for (std::size_t i = 0; i < 4; ++i) {
      const double hessian = (i == j ? here[4 + j] : 0) - here[8 + i] * here[8 + j];
      CHECK(hessian == Approx((derivatives(moved)[i] - here[i]) / kStep).margin(1e-5));
    }
  }
}

}  // namespace les::model
