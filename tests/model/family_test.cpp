#include "les/model/family.hpp"

#include "support/catch.hpp"
#include "support/toy.hpp"

namespace les::model {
namespace {

using test::plain_dot;
using test::Vector;
constexpr Index kRows = 40;

// With ties, censoring, offsets and rows of weight zero.
Response random_response(const FamilyTraits& family, std::uint64_t seed) {
  data::Random random(seed, data::Purpose::kSimulation);
  const bool has_classes = family.values == FamilyTraits::Values::kClasses;
  Response response;
  for (Index i = 0; i < kRows; ++i) {
    response.y.push_back(static_cast<double>(random.bits() % (has_classes ? 2 : 12)));
    response.weights.push_back(static_cast<double>(random.bits() % 4) / 60);
    response.offsets.push_back(random.normal());
    response.events.push_back(random.bits() % 3 == 0 ? 0 : 1);
  }
  return response;
}

struct Evaluated {
  Evaluated(const Family& family, const Vector& eta)
      : loss(family.evaluate(eta.data(), residual.data(), curvature)) {}
  Vector residual = Vector(kRows);
  Curvature curvature{Vector(kRows)};
  double loss;
};

Vector moved(Vector eta, double length, const Vector& direction) {
  for (Index i = 0; i < kRows; ++i) eta[i] += length * direction[i];
  return eta;
}

}  // namespace

TEST_CASE("each family's gradient and Hessian are those of its loss") {
  const std::uint64_t seed = GENERATE(1, 2, 3);
  const test::Toy toy(kRows, 1, 1, seed);
  const Vector& eta = toy.y;
  constexpr double kStep = 1e-5;
  for (const FamilyTraits* traits : all_families()) {
    INFO(traits->name);
    const auto family = traits->make(random_response(*traits, seed));
    const Evaluated at(*family, eta);
    const Evaluated ahead(*family, moved(eta, kStep, toy.x[0]));
    const Evaluated behind(*family, moved(eta, -kStep, toy.x[0]));
    CHECK(-plain_dot(at.residual, toy.x[0]) ==
          Approx((ahead.loss - behind.loss) / (2 * kStep)).epsilon(1e-7));
    Vector contrasts = toy.x[0];
    if (at.curvature.contrasts) at.curvature.contrasts->apply(contrasts.data());
    for (double& value : contrasts) value *= value;
    CHECK(plain_dot(contrasts, at.curvature.diagonal) ==
          Approx((plain_dot(behind.residual, toy.x[0]) - plain_dot(ahead.residual, toy.x[0])) / (2 * kStep))
              .epsilon(1e-7));
  }
}

// The excess is the most by which loss + (residual / scale)'eta can fall from here.
TEST_CASE("each family's dual excess bounds every descent, and vanishes at a scale of 1") {
  const double scale = GENERATE(1.001, 1.3, 5.0);
  const Vector start = test::Toy(kRows, 1, 1, 5).y;
  for (const FamilyTraits* traits : all_families()) {
    INFO(traits->name);
    const auto family = traits->make(random_response(*traits, 5));
    const Vector dual = moved(Vector(kRows), 1 / scale, Evaluated(*family, start).residual);
    const auto value = [&](const Vector& eta) { return family->loss(eta.data()) + plain_dot(dual, eta); };
    Vector eta = start;
    for (int i = 0; i < 3000; ++i) eta = moved(moved(eta, 0.3, Evaluated(*family, eta).residual), -0.3, dual);
    const double excess = family->dual_excess(start.data(), scale);
    CHECK(value(start) - value(eta) <= excess * (1 + 1e-6));
    if (!traits->rows_interact) CHECK(value(start) - value(eta) > excess / 2);
    CHECK(family->dual_excess(start.data(), 1) == Approx(0).margin(1e-15));
  }
}

TEST_CASE("the binomial dual excess is loss plus conjugate less their pairing") {
  const Vector y{1, 0, 1, 0};
  const Vector weights{0.1, 0.2, 0.3, 0.4};
  const Vector eta = test::Toy(4, 1, 1, 5).y;
  constexpr double kScale = 1.3;
  double expected = 0;
  for (std::size_t i = 0; i < 4; ++i) {
    const double dual_mean = y[i] - (y[i] - 1 / (1 + std::exp(-eta[i]))) / kScale;
    const double entropy = dual_mean * std::log(dual_mean) + (1 - dual_mean) * std::log(1 - dual_mean);
    expected += weights[i] * (std::log(1 + std::exp(eta[i])) + entropy - dual_mean * eta[i]);
  }
  CHECK(family_traits("binomial").make({y, weights})->dual_excess(eta.data(), kScale) ==
        Approx(expected).epsilon(1e-12));
}

TEST_CASE("Cox's loss and concordance are those of sums over pairs, on any scale of eta") {
  const double spread = GENERATE(0.0, 1.0, 2000.0);
  Response response = random_response(family_traits("cox"), 6);
  response.offsets.clear();
  Vector eta = test::Toy(kRows, 1, 1, 6).y;
  for (double& value : eta) value = 1e4 + spread * std::round(value);
  const auto& [time, weight, event, no_offsets] = response;
  double loss = 0;
  double agreeing = 0;
  double pairs = 0;
  for (Index i = 0; i < kRows; ++i) {
    if (event[i] * weight[i] == 0) continue;
    double highest = eta[i];
    for (Index j = 0; j < kRows; ++j)
      highest = time[j] >= time[i] && weight[j] > 0 ? std::max(highest, eta[j]) : highest;
    double risk = 0;
    double tied = 0;
    for (Index j = 0; j < kRows; ++j) {
      if (time[j] < time[i] || weight[j] == 0) continue;
      risk += weight[j] * std::exp(eta[j] - highest);
      const bool is_tied = time[j] == time[i] && event[j] > 0;
      (is_tied ? tied : pairs) += is_tied ? weight[j] : weight[i] * weight[j];
      if (!is_tied) agreeing += weight[i] * weight[j] * (eta[i] > eta[j] ? 1 : eta[i] == eta[j] ? 0.5 : 0);
    }
    loss += weight[i] * (std::log(risk / tied) + highest - eta[i]);
  }
  const auto family = family_traits("cox").make(response);
  CHECK(family->loss(eta.data()) == Approx(loss).epsilon(1e-11));
  CHECK(family->score(eta.data()).concordance == Approx(agreeing / pairs).epsilon(1e-12));
}

TEST_CASE("a direction recedes only when no row loses by it") {
  const auto cox = family_traits("cox").make({{1, 2, 2, 3}, Vector(4, 0.25), {1, 1, 0, 0}});
  CHECK(cox->recedes(Vector{0, 0, -1, 0}.data(), 0));
  CHECK(cox->recedes(Vector{1, 0, 0, 0}.data(), 0));
  CHECK_FALSE(cox->recedes(Vector{0, 1, 0, 0}.data(), 0));
  CHECK_FALSE(cox->recedes(Vector(4, 1).data(), 0));
  CHECK(cox->separates(Vector{3, 2, 0, 1}.data()));
  CHECK_FALSE(cox->separates(Vector{3, 2, 2, 1}.data()));
  const auto poisson = family_traits("poisson").make({{0, 2}, Vector(2, 0.5)});
  CHECK(poisson->recedes(Vector{-1, 0}.data(), 0));
  CHECK_FALSE(poisson->recedes(Vector{-1, -1}.data(), 0));
}

TEST_CASE("a family refuses a response whose parts differ in size") {
  CHECK_THROWS_WITH(family_traits("cox").make({{1, 2}, {0.5, 0.5}, {1}}),
                    "a response of 2 rows has 1 events");
}

}  // namespace les::model
