#include "les/parallel/team.hpp"

#include "les/parallel/error.hpp"
#include "support/catch.hpp"

namespace les::parallel {

TEST_CASE("gathered values come in rank order, also from ranks that have none") {
  const Team team = Team::world();
  std::vector<int> expected;
  for (int rank = 0; rank < team.size(); ++rank) expected.insert(expected.end(), rank, rank);
  CHECK(team.all_gather(std::vector<int>(team.rank(), team.rank())) == expected);
}

TEST_CASE("a NaN on any rank makes the maximum infinite on all") {
  const Team team = Team::world();
  for (int rank = 0; rank < team.size(); ++rank)
    CHECK(std::isinf(team.max(rank == team.rank() ? std::nan("") : 1.0).value()));
}

TEST_CASE("what ranks work out differently is settled by the root") {
  const Team team = Team::world();
  const double own = 1 + 1e-15 * team.rank();
  CHECK(team.of_root(own).value() == 1);
  CHECK(team.sum(team.once(own)).value() == 1);
  STATIC_REQUIRE(!std::is_convertible_v<Agreed, double>);
}

TEST_CASE("an error on the last rank is thrown on every rank") {
  const Team team = Team::world();
  const auto fail_on_last = [&] {
    if (team.rank() == team.size() - 1) throw InputError("bad cell");
  };
  CHECK_THROWS_AS(team.agree(fail_on_last), InputError);
  CHECK_THROWS_WITH(team.agree(fail_on_last), "bad cell");
}

}  // namespace les::parallel
