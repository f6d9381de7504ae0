#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "les/farm/farm.hpp"
#include "les/parallel/error.hpp"

namespace les::farm {

/// A team's next task.
struct Order {
  static constexpr Index kNone = -1;
  Index task = kNone;
  std::string partial;

  template <class Archive>
  void fields(Archive& archive) {
    archive(task, partial);
  }
};

/// A team's word on its task.
struct Report {
  enum class State : std::uint8_t { kRunning, kFinished, kStopped };
  State state = State::kRunning;
  Index task = 0;
  double fraction = 0;
  std::string record;  ///< unless finished, a new partial record or nothing
  ExitStatus status = ExitStatus::kDone;
  std::string message;                    ///< why it stopped
  StopSignal signal = StopSignal::kNone;  ///< the most urgent on any rank of the team

  template <class Archive>
  void fields(Archive& archive) {
    archive(state, task, fraction, record, status, message, signal);
  }
};

/// How a stage ended: with every record, or with a reason.
struct StageResult {
  ExitStatus status = ExitStatus::kDone;
  std::string message;
  std::vector<std::string> records;

  template <class Archive>
  void fields(Archive& archive) {
    archive(status, message, records);
  }
};

/// The books of one stage: which tasks are done, running and waiting. Knows nothing of MPI.
class Ledger {
 public:
  Ledger(std::string stage, Index count, Checkpoints* checkpoints, StopRule* stop_rule);

  Order next_order();
  void enter(Report report);
  /// No more orders go out. The first error is kept, and outranks a signal.
  void stop(const Error& reason);
  /// Stops if the rule says so.
  void heed_signals();

  [[nodiscard]] bool stopping() const { return result_.status != ExitStatus::kDone; }
  [[nodiscard]] bool tasks_running() const { return !running_.empty(); }
  [[nodiscard]] Progress progress() const;
  StageResult close();

 private:
  void keep(SavedTask entry);
  void save(const SavedTask& entry);

  std::string stage_;
  Checkpoints* checkpoints_;
  StopRule* stop_rule_;
  StageResult result_;  // an unfinished task's record is its partial one
  std::vector<bool> finished_;
  std::map<Index, double> running_;  // the share done of each
  Index n_finished_ = 0;
  Index next_ = 0;
};

}  // namespace les::farm
