#include "les/study/farm.hpp"

#include <algorithm>
#include <chrono>
#include <thread>

#include "support/catch.hpp"

namespace les::study {
namespace {

class MemoryCheckpoints final : public Checkpoints {
 public:
  std::vector<SavedTask> take(const std::string& stage) override {
    std::vector<SavedTask> found = entries;
    std::erase_if(found, [&](const SavedTask& entry) { return entry.stage != stage; });
    return found;
  }
  void append(const SavedTask& entry) override {
    if (std::ssize(entries) == capacity) throw Error(ExitStatus::kFailed, "the disk is full");
    entries.push_back(entry);
  }

  std::vector<SavedTask> entries;
  Index capacity = 1000;
};

void stay_busy(parallel::Task& task, int milliseconds) {
  for (int step = 0; step < milliseconds; ++step) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    task.advance(static_cast<double>(step) / milliseconds);
  }
}

}  // namespace

TEST_CASE("The farm runs each task once and gives every rank all records") {
  const auto world = parallel::Team::world();
  const parallel::Team team = world.split(GENERATE_COPY(1, world.size()));
  Farm farm(world, team, nullptr, {});
  for (const Index count : {0, 1, 25}) {
    Index runs = 0;
    const auto records = farm.run("stage" + std::to_string(count), count, [&](Index index, parallel::Task&) {
      runs += team.is_root() ? 1 : 0;
      return std::string(index * 20000, static_cast<char>('a' + index));  // empty, eager and large messages
    });
    CHECK(world.sum(runs) == count);
    REQUIRE(std::ssize(records) == count);
    for (Index i = 0; i < count; ++i) CHECK(records[i] == std::string(i * 20000, static_cast<char>('a' + i)));
  }
}

TEST_CASE("Other teams take the remaining tasks while one is slow, and the first rank works too") {
  const auto world = parallel::Team::world();
  const Index slow = GENERATE(0, 1);
  Farm farm(world, world.split(1), nullptr, {});
  const auto ranks = farm.run("stage", 6, [&](Index index, parallel::Task& task) {
    stay_busy(task, index == slow && world.size() > 1 ? 400 : 1);
    return std::to_string(world.rank());
  });
  CHECK(ranks[0] == "0");
  CHECK(std::ranges::count(ranks, ranks[slow]) == (world.size() > 1 ? 1 : 6));
}

TEST_CASE("An error in one team stops all with its message, and the work goes on from the checkpoints") {
  const auto world = parallel::Team::world();
  const parallel::Team team = world.split(GENERATE_COPY(1, world.size()));
  MemoryCheckpoints checkpoints;
  const auto failing = [](Index index, parallel::Task& task) {
    stay_busy(task, 2);
    task.save_partial("half of " + std::to_string(index));
    if (index == 7) throw InputError("task 7 is bad");
    if (index > 7) stay_busy(task, 60000);
    return std::to_string(index);
  };
  CHECK_THROWS_MATCHES(Farm(world, team, &checkpoints, {}).run("stage", 50, failing), InputError,
                       Catch::Matchers::Message("task 7 is bad"));
  const Index finished = world.sum(std::ranges::count(checkpoints.entries, true, &SavedTask::finished));
  CHECK(finished >= 8 - world.size());

  Index runs = 0;
  const auto records =
      Farm(world, world.split(1), &checkpoints, {}).run("stage", 50, [&](Index index, parallel::Task& task) {
        ++runs;
        return index == 7 ? task.partial() : std::to_string(index);
      });
  CHECK(world.sum(runs) == 50 - finished);
  for (Index i = 0; i < 50; ++i) CHECK(records[i] == (i == 7 ? "half of 7" : std::to_string(i)));
}

TEST_CASE("Running out of memory in a team of one ends every rank cleanly") {
  const auto world = parallel::Team::world();
  const auto work = [](Index index, parallel::Task&) -> std::string {
    if (index == 1) throw std::bad_alloc();
    return {};
  };
  CHECK_THROWS_AS(Farm(world, world.split(1), nullptr, {}).run("stage", 4, work), Error);
}

TEST_CASE("Work stops when it can no longer be saved") {
  const auto world = parallel::Team::world();
  MemoryCheckpoints checkpoints;
  checkpoints.capacity = 3;
  Farm farm(world, world.split(1), &checkpoints, {});
  CHECK_THROWS_WITH(farm.run("stage", 50, [](Index, parallel::Task&) { return "record"; }),
                    "the disk is full");
}

TEST_CASE("A long task's partial record is saved while it runs, and progress only rises") {
  const auto world = parallel::Team::world();
  MemoryCheckpoints checkpoints;
  std::vector<double> fractions;
  Farm farm(world, world.split(1), &checkpoints,
            [&](const Progress& now) { fractions.push_back(now.fraction); });
  farm.run("stage", world.size(), [](Index, parallel::Task& task) {
    task.save_partial("older");
    task.save_partial("newer");
    stay_busy(task, 500);
    return "whole";
  });
  if (!world.is_root()) return;
  CHECK(std::ranges::count(checkpoints.entries, "newer", &SavedTask::record) == world.size());
  CHECK(std::ranges::count(checkpoints.entries, "older", &SavedTask::record) == 0);
  CHECK(std::ranges::is_sorted(fractions));
  CHECK(fractions.back() == 1);
}

}  // namespace les::study
