#pragma once

#include <cstdint>
#include <exception>

#include "les/parallel/error.hpp"
#include "les/parallel/team.hpp"

namespace les::farm {

/// In rising urgency: SIGUSR1 warns of a time limit, and SIGTERM comes just before a kill.
enum class StopSignal : std::uint8_t { kNone, kSoon, kNow };

/// From now on SIGUSR1 and SIGTERM ask the farm to stop, and no longer kill. Forgets earlier ones.
void catch_stop_signals();
/// The most urgent that this rank has had.
StopSignal stop_signal();
inline bool stop_requested() {
  return stop_signal() != StopSignal::kNone;
}

inline Error interruption() {
  return {ExitStatus::kInterrupted, "stopped on a signal, with progress saved; run again with --resume"};
}

/// Turns an exception, which may have struck only some ranks, into an end for all of them.
class FailureWatch {
 public:
  /// Collective.
  explicit FailureWatch(const parallel::Team& team) : team_(team.split(team.size())) {}

  /// When every rank of the team calls this, each gets the same Error. When some do not in time,
  /// they are stuck waiting for this one: it prints the message and aborts the job.
  [[nodiscard]] Error settle(const std::exception_ptr& failure) const;

 private:
  parallel::Team team_;  // a communicator of its own, which no unfinished collective can be using
};

}  // namespace les::farm
