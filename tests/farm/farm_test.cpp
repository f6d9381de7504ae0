#include "les/farm/farm.hpp"

#include <algorithm>
#include <chrono>
#include <csignal>
#include <thread>
#include <utility>

#include "support/catch.hpp"

namespace les::farm {
namespace {

class MemoryCheckpoints final : public Checkpoints {
 public:
  std::vector<SavedTask> take(const std::string& stage) override {
    std::vector<SavedTask> found = entries;
    std::erase_if(found, [&](const SavedTask& entry) { return entry.stage != stage; });
    return found;
  }
  [[nodiscard]] bool holds(const std::string& stage) const override {
    return std::ranges::count(entries, stage, &SavedTask::stage) > 0;
  }
  void append(const SavedTask& entry) override {
    if (std::ssize(entries) == capacity) throw Error(ExitStatus::kFailed, "the disk is full");
    entries.push_back(entry);
  }

  std::vector<SavedTask> entries;
  Index capacity = 1000;
};

void stay_busy(Task& task, int milliseconds) {
  for (int step = 0; step < milliseconds; ++step) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    task.advance(static_cast<double>(step) / milliseconds);
  }
}

/// Works until the farm stops it.
std::string never_finish(Index /*index*/, Task& task) {
  stay_busy(task, 60000);
  return "not stopped";
}

/// Keeps tasks running, on any rank, until the first rank opens it. Made and destroyed collectively.
class Gate {
 public:
  Gate() { MPI_Irecv(nullptr, 0, MPI_BYTE, 0, 0, ranks_.comm(), &opening_); }
  ~Gate() {
    open();
    MPI_Wait(&opening_, MPI_STATUS_IGNORE);
  }
  Gate(const Gate&) = delete;
  Gate& operator=(const Gate&) = delete;

  void open() {
    if (!ranks_.is_root() || std::exchange(opened_, true)) return;
    for (int rank = 0; rank < ranks_.size(); ++rank) MPI_Send(nullptr, 0, MPI_BYTE, rank, 0, ranks_.comm());
  }

  /// Fails the test if the gate stays shut for a minute.
  void stay_busy_until_open(Task& task) {
    constexpr int kMostSteps = 60000;
    int is_open = 0;
    for (int step = 0; step < kMostSteps && is_open == 0; ++step) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      task.advance(static_cast<double>(step) / kMostSteps);
      MPI_Test(&opening_, &is_open, MPI_STATUS_IGNORE);
    }
    CHECK(is_open != 0);
  }

 private:
  parallel::Team ranks_ = parallel::Team::world().split(parallel::Team::world().size());
  MPI_Request opening_ = MPI_REQUEST_NULL;
  bool opened_ = false;
};

/// A farm whose first or last rank alone has had a signal, in teams of one or in one team.
class SignalledFarm {
 public:
  SignalledFarm(int signal, bool on_last_rank, bool one_team, std::chrono::seconds patience)
      : rule_(patience), farm_(world_, world_.split(one_team ? world_.size() : 1), &checkpoints, {}, &rule_) {
    catch_stop_signals();
    if (world_.rank() == (on_last_rank ? world_.size() - 1 : 0)) REQUIRE(std::raise(signal) == 0);
  }
  ~SignalledFarm() { catch_stop_signals(); }
  SignalledFarm(const SignalledFarm&) = delete;
  SignalledFarm& operator=(const SignalledFarm&) = delete;

  /// Runs a stage with a task for each rank.
  ExitStatus run(const std::string& stage, const Farm::Work& work) {
    try {
      farm_.run(stage, world_.size(), work);
      return ExitStatus::kDone;
    } catch (const Error& error) {
      return error.status();
    }
  }
  void save_earlier(const std::string& stage, bool finished, const std::string& record) {
    for (Index task = 0; task < world_.size(); ++task) {
      checkpoints.entries.push_back({stage, task, finished, record});
    }
  }
  [[nodiscard]] Index times_saved(const std::string& record) const {
    const Index count = std::ranges::count(checkpoints.entries, record, &SavedTask::record);
    return world_.sum(world_.is_root() ? count : 0);
  }

  MemoryCheckpoints checkpoints;

 private:
  parallel::Team world_ = parallel::Team::world();
  StopRule rule_;
  Farm farm_;
};

constexpr std::chrono::seconds kEndlessPatience{600};

}  // namespace

TEST_CASE("after SIGUSR1 a run goes on until it has saved something new") {
  const bool one_team = GENERATE(false, true);
  SignalledFarm farm(SIGUSR1, GENERATE(false, true), one_team, kEndlessPatience);
  SECTION("a partial record, in whichever team") {
    const Index saver = one_team ? 0 : GENERATE(0, 1) % parallel::Team::world().size();
    const auto work = [&](Index index, Task& task) {
      stay_busy(task, 5);
      if (index == saver) task.save_partial("new");
      return never_finish(index, task);
    };
    CHECK(farm.run("stage", work) == ExitStatus::kInterrupted);
    CHECK(farm.times_saved("new") >= 1);
  }
  SECTION("a finished task, even of an earlier stage") {
    if (farm.run("first", [](Index, Task&) { return "new"; }) == ExitStatus::kDone) {
      CHECK(farm.run("second", never_finish) == ExitStatus::kInterrupted);
    }
    CHECK(farm.times_saved("new") >= 1);
  }
}

TEST_CASE("a signalled run that only repeats its checkpoint fails") {
  SignalledFarm farm(GENERATE(SIGUSR1, SIGTERM), GENERATE(false, true), GENERATE(false, true),
                     std::chrono::seconds(0));
  farm.save_earlier("first", true, "whole");
  farm.save_earlier("second", false, "half");
  CHECK(farm.run("first", never_finish) == ExitStatus::kDone);
  const auto save_again = [](Index index, Task& task) {
    task.save_partial(task.partial());
    return never_finish(index, task);
  };
  CHECK(farm.run("second", save_again) == ExitStatus::kFailed);
  CHECK(farm.times_saved("half") == parallel::Team::world().size());
}

TEST_CASE("on SIGTERM the last team's unsent record is saved, and counts as progress") {
  const auto world = parallel::Team::world();
  MemoryCheckpoints checkpoints;
  StopRule rule(kEndlessPatience);
  catch_stop_signals();
  const auto work = [&](Index index, Task& task) {
    if (index == world.size() - 1) {
      task.save_partial("new");
      REQUIRE(std::raise(SIGTERM) == 0);
    }
    return never_finish(index, task);
  };
  CHECK_THROWS_WITH(Farm(world, world.split(1), &checkpoints, {}, &rule).run("stage", world.size(), work),
                    interruption().what());
  catch_stop_signals();
  CHECK(world.sum(std::ssize(checkpoints.entries)) == 1);
}

TEST_CASE("a record that cannot be saved is no progress") {
  SignalledFarm farm(SIGUSR1, false, false, kEndlessPatience);
  farm.checkpoints.capacity = 0;
  const auto work = [](Index index, Task& task) {
    task.save_partial("new");
    return never_finish(index, task);
  };
  CHECK(farm.run("stage", work) == ExitStatus::kFailed);
}

TEST_CASE("the farm runs each task once and gives every rank all records") {
  const auto world = parallel::Team::world();
  const parallel::Team team = world.split(GENERATE_COPY(1, world.size()));
  Farm farm(world, team, nullptr, {});
  for (const Index count : {0, 1, 25}) {
    Index runs = 0;
    const auto records = farm.run("stage" + std::to_string(count), count, [&](Index index, Task&) {
      runs += team.is_root() ? 1 : 0;
      return std::string(index * 20000, static_cast<char>('a' + index));  // empty, eager and large messages
    });
    CHECK(world.sum(runs) == count);
    REQUIRE(std::ssize(records) == count);
    for (Index i = 0; i < count; ++i) CHECK(records[i] == std::string(i * 20000, static_cast<char>('a' + i)));
  }
}

TEST_CASE("other teams take the remaining tasks while one is slow, and the first rank works too") {
  const auto world = parallel::Team::world();
  const Index slow = GENERATE(0, 1);
  Gate others_done;
  Farm farm(world, world.split(1), nullptr, [&](const Progress& now) {
    if (now.finished == now.tasks - 1) others_done.open();
  });
  const auto ranks = farm.run("stage", 6, [&](Index index, Task& task) {
    if (index == slow && world.size() > 1) others_done.stay_busy_until_open(task);
    return std::to_string(world.rank());
  });
  CHECK(ranks[0] == "0");
  CHECK(std::ranges::count(ranks, ranks[slow]) == (world.size() > 1 ? 1 : 6));
}

TEST_CASE("an error in one team stops all with its message, and the work goes on from the checkpoints") {
  const auto world = parallel::Team::world();
  const parallel::Team team = world.split(GENERATE_COPY(1, world.size()));
  MemoryCheckpoints checkpoints;
  const auto failing = [](Index index, Task& task) {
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
      Farm(world, world.split(1), &checkpoints, {}).run("stage", 50, [&](Index index, Task& task) {
        ++runs;
        return index == 7 ? task.partial() : std::to_string(index);
      });
  CHECK(world.sum(runs) == 50 - finished);
  for (Index i = 0; i < 50; ++i) CHECK(records[i] == (i == 7 ? "half of 7" : std::to_string(i)));
}

TEST_CASE("running out of memory in a team of one ends every rank cleanly") {
  const auto world = parallel::Team::world();
  const auto work = [](Index index, Task&) -> std::string {
    if (index == 1) throw std::bad_alloc();
    return {};
  };
  CHECK_THROWS_AS(Farm(world, world.split(1), nullptr, {}).run("stage", 4, work), Error);
}

TEST_CASE("work stops when it can no longer be saved") {
  const auto world = parallel::Team::world();
  MemoryCheckpoints checkpoints;
  checkpoints.capacity = 3;
  Farm farm(world, world.split(1), &checkpoints, {});
  CHECK_THROWS_WITH(farm.run("stage", 50, [](Index, Task&) { return "record"; }), "the disk is full");
}

TEST_CASE("a long task's partial record is saved while it runs, and progress only rises") {
  const auto world = parallel::Team::world();
  MemoryCheckpoints checkpoints;
  std::vector<double> fractions;
  Gate all_saved;
  Farm farm(world, world.split(1), &checkpoints, [&](const Progress& now) {
    fractions.push_back(now.fraction);
    if (std::ranges::count(checkpoints.entries, "newer", &SavedTask::record) == world.size())
      all_saved.open();
  });
  farm.run("stage", world.size(), [&](Index, Task& task) {
    task.save_partial("older");
    task.save_partial("newer");
    all_saved.stay_busy_until_open(task);
    return "whole";
  });
  if (!world.is_root()) return;
  CHECK(std::ranges::count(checkpoints.entries, "newer", &SavedTask::record) == world.size());
  CHECK(std::ranges::count(checkpoints.entries, "older", &SavedTask::record) == 0);
  CHECK(std::ranges::is_sorted(fractions));
  CHECK(fractions.back() == 1);
}

}  // namespace les::farm
