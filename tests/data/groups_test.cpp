#include "les/data/groups.hpp"

#include <algorithm>

#include "les/data/random.hpp"
#include "support/catch.hpp"

namespace les::data {

TEST_CASE("ranks share out whole groups, each column once, balanced by columns") {
  const int ranks = GENERATE(1, 3, 7, 50);
  std::vector<Index> labels(200);
  Random random(1, Purpose::kSimulation);
  for (Index j = 0; j < 200; ++j) labels[j] = j < 40 ? j : static_cast<Index>(random.bits() % 40);
  const Groups groups{{}, Lists::from_labels(labels, 40), 200};
  Index largest = 0;
  for (Index k = 0; k < 40; ++k) largest = std::max(largest, std::ssize(groups.members[k]));
  std::vector<Index> seen;
  for (int rank = 0; rank < ranks; ++rank) {
    const Partition part = partition_groups(groups, rank, ranks);
    CHECK(part.offset == std::ssize(seen));
    CHECK(part.n_columns() <= 200 / ranks + largest);
    for (Index k = 0; k < part.n_groups(); ++k)
      CHECK(part.start[k + 1] - part.start[k] == std::ssize(groups.members[part.groups[k]]));
    seen.insert(seen.end(), part.features.begin(), part.features.end());
  }
  CHECK(seen == groups.members.items);
}

}  // namespace les::data
