#include "les/study/team_size.hpp"

#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "les/parallel/error.hpp"
#include "support/catch.hpp"

namespace les::study {

TEST_CASE("Small data gets teams of one, while one path or large data is shared") {
  const MemoryBudget plenty;
  CHECK(choose_team_size({.rows = 100, .columns = 50, .tasks = 77}, 8, 0, plenty) == 1);
  CHECK(choose_team_size({.rows = 100, .columns = 50, .tasks = 1}, 8, 0, plenty) == 8);
  CHECK(choose_team_size({.rows = 100, .columns = 50, .tasks = 1, .replicates = true}, 8, 0, plenty) == 1);
  CHECK(choose_team_size({.rows = 500, .columns = 50000, .tasks = 2}, 8, 0, plenty) == 4);
  CHECK(choose_team_size({.rows = 1000, .columns = 200000, .tasks = 77}, 2, 0, plenty) == 2);
  CHECK(choose_team_size({.rows = 1000, .columns = 200000, .tasks = 77}, 64, 0, plenty) == 8);
  CHECK(choose_team_size({.rows = 1000, .columns = 200000, .tasks = 77}, 64, 2, plenty) == 2);
  CHECK_THROWS_AS(choose_team_size({.rows = 100, .columns = 50}, 3, 2, plenty), InputError);
}

TEST_CASE("A refusal names the fewest ranks that do fit") {
  const Workload work{.rows = 10000, .columns = 1000000, .largest_group = 10};
  const MemoryBudget budget{Index{4} << 30, "the limit", false, 4};
  std::string message;
  try {
    choose_team_size(work, 4, 0, budget);
  } catch (const InputError& error) {
    message = error.what();
  }
  const std::size_t place = message.find("at least ");
  REQUIRE(place != std::string::npos);
  const int ranks = std::stoi(message.substr(place + 9));
  CHECK(ranks >= 19);  // 80 GB in shares of 4 GiB
  CHECK(message.find("over " + std::to_string((ranks + 3) / 4) + " such nodes") != std::string::npos);
  CHECK(choose_team_size(work, ranks, 0, budget) == ranks);
  CHECK_THROWS_AS(choose_team_size(work, ranks - 1, 0, budget), InputError);
}

TEST_CASE("The tightest control group on the way up sets the headroom") {
  const auto top = std::filesystem::temp_directory_path() / ("les-cgroup-" + std::to_string(getpid()));
  const auto put = [&](const std::string& name, const std::string& text) {
    std::filesystem::create_directories((top / name).parent_path());
    std::ofstream(top / name) << text;
  };
  put("v2", "0::/job/step\n");
  put("job/step/memory.max", "max\n");
  put("job/memory.max", "5000\n");
  put("job/memory.stat", "anon_thp 7\nanon 1000\nfile 3000\n");
  CHECK(cgroup_headroom(top / "v2", top) == 4000);

  put("v1", "5:cpu,cpuacct:/job\n4:memory:/not/visible\n");
  put("memory/memory.limit_in_bytes", "9000\n");
  put("memory/memory.stat", "rss 1\ntotal_rss 2000\n");
  CHECK(cgroup_headroom(top / "v1", top) == 7000);
  CHECK(cgroup_headroom(top / "absent", top) == kUnlimited);
  std::filesystem::remove_all(top);
}

}  // namespace les::study
