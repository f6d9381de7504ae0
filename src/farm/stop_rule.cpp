#include "les/farm/stop_rule.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <mutex>

namespace les::farm {
namespace {

void tell_user(const std::string& sentence) {
  static_cast<void>(std::fputs(("les: " + sentence + "\n").c_str(), stderr));
}

}  // namespace

StopRule::StopRule(std::chrono::seconds patience) : patience_(patience) {
  if (!parallel::Team::world().is_root()) return;
  clock_ = std::jthread([this](const std::stop_token& run_ended) { keep_time(run_ended); });
}

void StopRule::hear(StopSignal signal) {
  heard_ = std::max(heard_.load(), signal);
}

StopSignal StopRule::strongest_signal() const {
  return std::max(heard_.load(), stop_signal());
}

bool StopRule::says_stop() const {
  const StopSignal signal = strongest_signal();
  return signal == StopSignal::kNow || (signal == StopSignal::kSoon && (has_saved_ || out_of_patience_));
}

Error StopRule::verdict() const {
  if (has_saved_) return interruption();
  const std::string when =
      out_of_patience_ ? fmt::format("{} s after SIGUSR1", patience_.count()) : "by SIGTERM";
  return {ExitStatus::kFailed,
          fmt::format("stopped {} with no new work saved, so the same job would get no further; give it a "
                      "longer time limit, or more ranks and a larger --ranks-per-fit",
                      when)};
}

void StopRule::keep_time(const std::stop_token& run_ended) {
  using Clock = std::chrono::steady_clock;
  constexpr std::chrono::milliseconds kTick{20};
  constexpr std::chrono::seconds kTimeToStopInOrder{3};
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any sleeper;
  // False when the run has saved or ended meanwhile, and so needs no clock.
  const auto wait_until = [&](const auto& condition) {
    while (!has_saved_ && !run_ended.stop_requested()) {
      if (condition()) return true;
      sleeper.wait_for(lock, run_ended, kTick, [] { return false; });
    }
    return false;
  };
  const auto must_stop_now = [&] { return strongest_signal() == StopSignal::kNow; };

  if (!wait_until([&] { return strongest_signal() != StopSignal::kNone; })) return;
  auto deadline = Clock::now() + patience_;
  if (!must_stop_now()) {
    tell_user(
        fmt::format("warning: SIGUSR1 came before this run had saved new work; going on until it has, "
                    "for at most {} s",
                    patience_.count()));
  }
  if (!wait_until([&] { return must_stop_now() || Clock::now() >= deadline; })) return;
  out_of_patience_ = !must_stop_now();

  deadline = Clock::now() + kTimeToStopInOrder;
  if (!wait_until([&] { return Clock::now() >= deadline; })) return;
  const Error error = verdict();
  if (error.status() == ExitStatus::kInterrupted) return;
  tell_user(std::string("error: ") + error.what());
  std::_Exit(static_cast<int>(error.status()));  // this thread may not call MPI; the launcher ends the others
}

}  // namespace les::farm
