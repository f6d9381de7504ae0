#include "les/study/workload.hpp"

#include "les/data/stores/packed.hpp"
#include "les/parallel/error.hpp"
#include "les/tuning/tuner.hpp"
#include "support/catch.hpp"
#include "support/messages.hpp"

namespace les::study {

TEST_CASE("small data gets teams of one, while one path or large data is shared") {
  const farm::MemoryBudget plenty;
  CHECK(choose_team_size(demand_of({.rows = 100, .columns = 50, .tasks = 77}), 8, 0, plenty) == 1);
  CHECK(choose_team_size(demand_of({.rows = 100, .columns = 50, .tasks = 1}), 8, 0, plenty) == 8);
  CHECK(choose_team_size(demand_of({.rows = 100, .columns = 50, .tasks = 1, .replicates = true}), 8, 0,
                         plenty) == 1);
  CHECK(choose_team_size(demand_of({.rows = 500, .columns = 50000, .tasks = 2}), 8, 0, plenty) == 4);
  CHECK(choose_team_size(demand_of({.rows = 1000, .columns = 200000, .tasks = 77}), 2, 0, plenty) == 2);
  CHECK(choose_team_size(demand_of({.rows = 1000, .columns = 200000, .tasks = 77}), 64, 0, plenty) == 8);
  CHECK(choose_team_size(demand_of({.rows = 1000, .columns = 200000, .tasks = 77}), 64, 2, plenty) == 2);
  CHECK_THROWS_AS(choose_team_size(demand_of({.rows = 100, .columns = 50}), 3, 2, plenty), InputError);
}

TEST_CASE("a biobank fits on one node when its paths end early") {
  const farm::MemoryBudget budget{Index{11} << 30, "the limit", false, 2};
  Workload work{.rows = 100'000, .columns = 500'000, .footprint = data::kPackedFootprint};
  CHECK_THROWS_AS(choose_team_size(demand_of(work), 2, 0, budget), InputError);
  tuning::Plan guided;
  guided.search = tuning::Search::kGuided;
  work.working_columns = tuning::largest_working_set({}, guided);
  CHECK(choose_team_size(demand_of(work), 2, 0, budget) == 2);
  solver::Settings capped;
  capped.max_features = 500;
  CHECK(tuning::largest_working_set(capped, {}) == 1000);
}

TEST_CASE("a refusal names the fewest ranks that do fit") {
  const farm::Demand work = demand_of({.rows = 10000, .columns = 1000000, .largest_group = 10});
  const farm::MemoryBudget budget{Index{4} << 30, "the limit", false, 4};
  const std::string message = test::refusal_of([&] { choose_team_size(work, 4, 0, budget); });
  const std::size_t place = message.find("at least ");
  REQUIRE(place != std::string::npos);
  const int ranks = std::stoi(message.substr(place + 9));
  CHECK(ranks >= 19);  // 80 GB in shares of 4 GiB
  CHECK_MENTIONS(message, "over " + std::to_string((ranks + 3) / 4) + " such nodes");
  CHECK(choose_team_size(work, ranks, 0, budget) == ranks);
  CHECK_THROWS_AS(choose_team_size(work, ranks - 1, 0, budget), InputError);
}

}  // namespace les::study
