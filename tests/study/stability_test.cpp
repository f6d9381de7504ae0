#include "les/study/stability.hpp"

#include "support/catch.hpp"
#include "support/toy.hpp"

namespace les::study {
namespace {

StabilityResult select_stably(const parallel::Team& team, const test::Toy& toy, Shard shard = {}) {
  const data::Dataset dataset = toy.dataset(team);
  Study study{{{}}, {}, 5, shard};
  study.penalties.front().tolerance = 1e-10;
  farm::InlineRunner runner(team);
  return StabilitySelection(team, team, dataset, study, {.false_groups = 2}).run(runner);
}

}  // namespace

TEST_CASE("the budget is the largest that keeps the bound") {
  CHECK(budget_for(300, 0.75, 1) == 12);
  CHECK(budget_for(20, 0.6, 1) == 2);  // exactly, though 2 * 0.6 - 1 rounds down
  CHECK(budget_for(1, 0.75, 1) == 0);
  CHECK(budget_for(8, 1, 1e300) == 8);
  for (Index candidates = 2; candidates < 500; ++candidates) {
    Votes votes{.candidates = candidates, .budget = budget_for(candidates, 0.9, 0.7), .kept = {}};
    CHECK(votes.bound(0.9) <= 0.7 + 1e-12);
    ++votes.budget;
    CHECK(votes.bound(0.9) > 0.7);
  }
}

TEST_CASE("a probability at the threshold is selected") {
  const Votes votes{.size = 3, .kept = {{0, 2, 3, 5, 5, 5}, {0, 2, 2, 0, 2}}};
  CHECK(votes.probabilities() == std::vector{0.4, 0.0, 0.6});
  CHECK(votes.selected(0.6) == std::vector<Index>{2});
  CHECK(votes.selected(0.61).empty());
}

TEST_CASE("halves share out the rows that have weight, and the cases among them") {
  test::Toy toy(41, 4, 2, 1);
  for (Index i = 0; i < 41; ++i) {
    toy.y[i] = i < 9 ? 1 : 0;
    toy.weights.push_back(i % 10 == 0 ? 0 : 2);
  }
  const data::Dataset dataset = toy.dataset(parallel::Team::world());
  const Halver halver(dataset, model::family_traits("binomial"), 3);
  const auto halves = halver.draw(0);
  std::vector<Index> both;
  std::ranges::merge(halves[0], halves[1], std::back_inserter(both));
  CHECK(both.size() == 36);
  CHECK(std::ranges::adjacent_find(both) == both.end());
  CHECK(dataset.with_weight(both) == both);
  for (const std::vector<Index>& half : halves) {
    CHECK(half.size() == 18);
    CHECK(std::ranges::count_if(half, [](Index i) { return i < 9; }) == 4);
  }
  CHECK(halver.draw(1) != halves);
}

TEST_CASE("a wild row of weight zero does not change the calibration") {
  test::Toy toy(120, 150, 5, 4);
  for (Index j = 5; j < 50; ++j) toy.groups.front().push_back(j);
  toy.groups.erase(toy.groups.begin() + 1, toy.groups.begin() + 10);
  toy.weights.assign(120, 1.0);
  toy.weights.front() = 0;
  const auto world = parallel::Team::world();
  const std::vector<double> tame = select_stably(world, toy).group_weights;
  for (test::Vector& column : toy.x) column.front() = 1e9;
  const std::vector<double> wild = select_stably(world, toy).group_weights;
  for (std::size_t k = 0; k < tame.size(); ++k) CHECK(wild[k] == Approx(tame[k]).epsilon(0.05));
}

TEST_CASE("halves fill their budgets alike on any team, and in any shards") {
  test::Toy toy(120, 150, 5, 4);
  if (GENERATE(false, true)) {
    for (Index k = 3; k < 29; ++k) toy.groups[k].push_back(toy.groups[k + 1].front());
  }
  const auto world = parallel::Team::world();
  const StabilityResult shared = select_stably(world, toy);
  CHECK(shared.groups.budget == 5);
  CHECK(shared.features.budget == 8);
  for (const Votes* votes : {&shared.groups, &shared.features}) {
    for (Index half = 0; half < 10; ++half) CHECK(std::ssize(votes->kept[half]) <= votes->budget);
    CHECK(std::ssize(votes->kept.items) >= 10 * votes->budget - 2);
  }
  CHECK(shared.groups.probabilities().front() == 1);

  const std::vector shards{select_stably(parallel::Team::self(), toy, {0, 2}),
                           select_stably(parallel::Team::self(), toy, {1, 2})};
  const StabilityResult joined = join_shards(shards);
  CHECK(joined.groups.kept.items == shared.groups.kept.items);
  CHECK(joined.features.kept.items == shared.features.kept.items);
}

}  // namespace les::study
