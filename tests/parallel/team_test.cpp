#include "les/parallel/team.hpp"

#include "les/parallel/bytes.hpp"
#include "les/parallel/error.hpp"
#include "support/catch.hpp"

namespace les::parallel {

TEST_CASE("gathered values come in rank order, also from ranks that have none") {
  const Team team = Team::world();
  std::vector<int> expected;
  for (int rank = 0; rank < team.size(); ++rank) expected.insert(expected.end(), rank, rank);
  CHECK(team.all_gather(std::vector<int>(team.rank(), team.rank())) == expected);
}

TEST_CASE("an error on the last rank is thrown on every rank") {
  const Team team = Team::world();
  const auto fail_on_last = [&] {
    if (team.rank() == team.size() - 1) throw InputError("bad cell");
  };
  CHECK_THROWS_AS(team.agree(fail_on_last), InputError);
  CHECK_THROWS_WITH(team.agree(fail_on_last), "bad cell");
}

TEST_CASE("packed values come back whole, and a cut record is refused") {
  const std::vector<std::string> words{"alpha", "", "lambda"};
  const std::string bytes = pack(words);
  CHECK(unpack<std::vector<std::string>>(bytes) == words);
  CHECK_THROWS(unpack<std::vector<std::string>>(bytes.substr(0, bytes.size() - 1)));
}

}  // namespace les::parallel
