#pragma once

#include <atomic>
#include <chrono>
#include <thread>

#include "les/farm/stopping.hpp"

namespace les::farm {

/// Decides, on the first rank, when a signal ends the run and with which status. Job scripts requeue on exit
/// 75, so only a run that has added to its checkpoint gets that. One that has not goes on after SIGUSR1 until
/// it saves, or until its patience ends.
class StopRule {
 public:
  explicit StopRule(std::chrono::seconds patience = std::chrono::seconds(60));

  /// Takes in the signal that another rank has had.
  void hear(StopSignal signal);
  void note_new_work_saved() { has_saved_ = true; }

  [[nodiscard]] bool says_stop() const;
  /// Final only once every team has handed in its last record.
  [[nodiscard]] Error verdict() const;

 private:
  [[nodiscard]] StopSignal strongest_signal() const;
  void keep_time(const std::stop_token& run_ended);

  std::chrono::seconds patience_;
  std::atomic<StopSignal> heard_ = StopSignal::kNone;
  std::atomic<bool> has_saved_ = false;
  std::atomic<bool> out_of_patience_ = false;
  std::jthread clock_;  // since reading, or a single fit, can outlast the time limit
};

}  // namespace les::farm
