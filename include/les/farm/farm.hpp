#pragma once

#include <functional>
#include <string>
#include <vector>

#include "les/farm/checkpoints.hpp"
#include "les/farm/stop_rule.hpp"
#include "les/farm/tasks.hpp"

namespace les::farm {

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
/// An error in any team ends the stage, and so does a signal on any rank once the StopRule says so: run()
/// then throws the same Error on every rank, after the work so far has gone to the checkpoints.
class Farm final : public TaskRunner {
 public:
  /// `team` comes from world.split(). The others are used on the first rank alone, and may be null.
  /// Collective over `world`.
  Farm(const parallel::Team& world, parallel::Team team, Checkpoints* checkpoints, ShowProgress show,
       StopRule* stop_rule = nullptr);

  std::vector<std::string> run(const std::string& stage, Index count, const Work& work) override;
  [[nodiscard]] bool has_saved(const std::string& stage) const override {
    return world_.any(world_.is_root() && checkpoints_ != nullptr && checkpoints_->holds(stage));
  }
  [[nodiscard]] const parallel::Team& ranks() const override { return world_; }

 private:
  parallel::Team world_;  // a communicator of its own, for the farm's messages
  parallel::Team team_;
  FailureWatch watch_;
  Checkpoints* checkpoints_;
  ShowProgress show_;
  StopRule* stop_rule_;
};

}  // namespace les::farm
