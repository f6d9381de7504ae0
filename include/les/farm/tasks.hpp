#pragma once

#include <functional>
#include <string>
#include <vector>

#include "les/parallel/team.hpp"

namespace les::farm {

/// A running task's link to whoever runs it. Every rank of the team makes the same calls.
class Task {
 public:
  virtual ~Task() = default;
  /// The record that an interrupted run last saved for this task; empty for a fresh start.
  [[nodiscard]] virtual const std::string& partial() const = 0;
  /// Keeps an unfinished record, to be handed back by partial() after an interruption. Collective.
  virtual void save_partial(const std::string& record) = 0;
  /// Reports the share of this task that is done, and throws when the job must stop. Collective, and cheap
  /// enough to call after every fit.
  virtual void advance(double fraction) = 0;
};

/// Runs a list of independent tasks. A task's record depends on its index and the team's size alone.
class TaskRunner {
 public:
  /// Collective over one team. The record of the team's root is the one that counts.
  using Work = std::function<std::string(Index, Task&)>;

  virtual ~TaskRunner() = default;
  /// Runs tasks 0 to count - 1, started in that order, and returns all records on every rank. `stage` is a
  /// short name that is unique within the job. Collective over all teams.
  virtual std::vector<std::string> run(const std::string& stage, Index count, const Work& work) = 0;
  /// Whether an earlier run saved work of a stage that this one has not yet run. Collective over all teams.
  [[nodiscard]] virtual bool has_saved(const std::string& /*stage*/) const { return false; }
  /// The ranks of all its teams.
  [[nodiscard]] virtual const parallel::Team& ranks() const = 0;
};

/// Runs every task on the calling team and saves nothing: for work nested inside another task.
class InlineRunner final : public TaskRunner {
 public:
  /// `on_advance` gets the share of the current stage that is done.
  explicit InlineRunner(parallel::Team team, std::function<void(double)> on_advance = {})
      : team_(std::move(team)), on_advance_(std::move(on_advance)) {}
  std::vector<std::string> run(const std::string& stage, Index count, const Work& work) override;
  [[nodiscard]] const parallel::Team& ranks() const override { return team_; }

 private:
  parallel::Team team_;
  std::function<void(double)> on_advance_;
};

}  // namespace les::farm
