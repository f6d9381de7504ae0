#pragma once

#include <functional>
#include <string>
#include <vector>

#include "les/parallel/tasks.hpp"
#include "les/study/checkpoints.hpp"
#include "les/study/stopping.hpp"

namespace les::study {

/// How far a stage has come.
struct Progress {
  std::string stage;
  Index tasks = 0;
  Index finished = 0;
  double fraction = 0;  ///< counts running tasks in part
};

using ShowProgress = std::function<void(const Progress&)>;

/// Runs tasks on teams of equal size, each team taking the next task when it is free. The first rank keeps
/// the books between its own fits, so no rank merely dispatches.
///
/// A stop signal on any rank, or an error in any team, ends the stage: run() then throws the same Error on
/// every rank, after the work so far has gone to the checkpoints.
class Farm final : public parallel::TaskRunner {
 public:
  /// `team` comes from world.split(). `checkpoints` and `show` are used on the first rank alone, and may be
  /// null. Collective over `world`.
  Farm(const parallel::Team& world, parallel::Team team, Checkpoints* checkpoints, ShowProgress show);

  std::vector<std::string> run(const std::string& stage, Index count, const Work& work) override;

 private:
  parallel::Team world_;  // a communicator of its own, for the farm's messages
  parallel::Team team_;
  FailureWatch watch_;
  Checkpoints* checkpoints_;
  ShowProgress show_;
};

}  // namespace les::study
