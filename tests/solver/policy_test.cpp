#include "les/solver/policy.hpp"

#include <vector>

#include "support/catch.hpp"

namespace les::solver::policy {
namespace {

using Step = StepChoice::Step;

/// How many gaps the rule takes before it ends, when each is `ratio` times the last and the objective stays.
int gaps_until_the_end(double ratio, bool is_limited_by_rounding) {
  StoppingRule rule(1e-6);
  int count = 0;
  for (Agreed gap = 1; !rule.ends(gap, is_limited_by_rounding); ++count) {
    gap = gap * Agreed::given(ratio);
    rule.record({gap, 0.5, false}, is_limited_by_rounding);
  }
  return count;
}

std::vector<Step> steps_of_a_fit(StepChoice& choice, double nonzero, int rounds) {
  std::vector<Step> steps;
  choice.begin_fit();
  for (int round = 0; round < rounds; ++round) {
    choice.count_round();
    steps.push_back(choice.next({1000, 0.35, Agreed::given(nonzero), Agreed::given(nonzero), 10}));
  }
  return steps;
}

}  // namespace

TEST_CASE("the line search halves until a length is good, or gives up") {
  CHECK(backtrack(10, [](double length) { return length <= 1; }) == 0);
  CHECK(backtrack(10, [](double length) { return length < 0.2; }) == 3);
  CHECK(backtrack(10, [](double) { return false; }) == 10);
}

TEST_CASE("a fit goes on while its gap falls, and ends when it stalls") {
  CHECK(gaps_until_the_end(0.5, false) == 20);
  CHECK(gaps_until_the_end(0.9, true) == 132);
  CHECK(gaps_until_the_end(1, false) == 21);
  CHECK(gaps_until_the_end(1, true) == 5);
}

TEST_CASE("a gap that is not a number never meets the tolerance") {
  const Agreed nan = std::numeric_limits<double>::quiet_NaN();
  StoppingRule rule(1e-6);
  CHECK_FALSE(rule.ends(nan, false));
  CHECK_FALSE(rule.record({nan, nan, false}, false).halved_gap);
}

TEST_CASE("a falling objective keeps a fit going though its gap stands still") {
  StoppingRule rule(1e-6);
  for (int step = 0; step < 100; ++step) rule.record({1e-3, Agreed::given(1 - 1e-5 * step), false}, false);
  CHECK_FALSE(rule.ends(1e-3, false));
}

TEST_CASE("the inner tolerance settles where gaps just pass") {
  const double gap_per_progress = GENERATE(3.0, 1e3, 1e7);
  InnerTolerance inner(1e-6, true);
  Agreed gap = 1;
  for (int fit = 0; fit < 20; ++fit) {
    const Agreed last = std::exchange(gap, Agreed::given(gap_per_progress) * inner.value());
    inner.learn(inner.value(), gap, last);
  }
  CHECK(gap.value() < 1e-6);
  CHECK(gap.value() > 1e-7);
}

TEST_CASE("a factor is bought once sweeps have cost as much, and then serves later fits") {
  StepChoice choice(
      {.is_double = false, .is_least_squares = true, .is_radial = false, .bytes_per_rank = 1e6});
  const std::vector<Step> first = steps_of_a_fit(choice, 200, 45);
  CHECK(first[10] == Step::kAnderson);
  CHECK(first.back() == Step::kFactor);
  CHECK(steps_of_a_fit(choice, 200, 1).front() == Step::kFactor);
  choice.note_failed_factor();
  CHECK(steps_of_a_fit(choice, 200, 1).front() == Step::kAnderson);
}

TEST_CASE("a slow fit that is too large for a factor takes Krylov steps") {
  StepChoice choice(
      {.is_double = false, .is_least_squares = true, .is_radial = false, .bytes_per_rank = 1e6});
  const std::vector<Step> steps = steps_of_a_fit(choice, 5000, 110);
  CHECK(std::ranges::count(steps, Step::kFactor) == 0);
  CHECK(std::count(steps.begin(), steps.begin() + 49, Step::kKrylov) == 0);
  CHECK(std::ranges::count(steps, Step::kKrylov) == 20);
}

}  // namespace les::solver::policy
