#include "les/farm/tasks.hpp"

#include "support/catch.hpp"

namespace les::farm {

TEST_CASE("an inline task's record is the root's on every rank") {
  const auto team = parallel::Team::world();
  InlineRunner runner(team);
  CHECK(runner.run("", 1, [&](Index, Task&) { return std::to_string(team.rank()); }).front() == "0");
}

}  // namespace les::farm
