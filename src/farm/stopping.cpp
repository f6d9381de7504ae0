#include "les/farm/stopping.hpp"

#include <fmt/format.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <thread>

namespace les::farm {
namespace {

std::atomic<bool> had_sigusr1 = false;
std::atomic<bool> had_sigterm = false;

Error agreed_error(const parallel::Team& team, const std::exception_ptr& failure) {
  try {
    team.agree([&] { std::rethrow_exception(failure); });
  } catch (const Error& error) {
    return error;
  }
  std::terminate();
}

// Ranks raise an Error together, though not at one instant. Anything else is likely to be one rank's alone.
std::chrono::seconds patience_for(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const Error&) {
    return std::chrono::seconds(30);
  } catch (...) {
    return std::chrono::seconds(3);
  }
}

bool all_arrive(const parallel::Team& team, std::chrono::seconds patience) {
  const auto deadline = std::chrono::steady_clock::now() + patience;
  MPI_Request barrier = MPI_REQUEST_NULL;
  MPI_Ibarrier(team.comm(), &barrier);
  while (std::chrono::steady_clock::now() < deadline) {
    int arrived = 0;
    MPI_Test(&barrier, &arrived, MPI_STATUS_IGNORE);
    if (arrived != 0) return true;
    std::this_thread::sleep_for(std::chrono::microseconds(200));
  }
  return false;
}

}  // namespace

void catch_stop_signals() {
  had_sigusr1 = false;
  had_sigterm = false;
  struct sigaction action {};
  action.sa_handler = [](int number) { (number == SIGTERM ? had_sigterm : had_sigusr1) = true; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGUSR1, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

StopSignal stop_signal() {
  return had_sigterm ? StopSignal::kNow : had_sigusr1 ? StopSignal::kSoon : StopSignal::kNone;
}

Error FailureWatch::settle(const std::exception_ptr& failure) const {
  if (!all_arrive(team_, patience_for(failure))) {
    const Error error = agreed_error(parallel::Team::self(), failure);
    fmt::print(stderr, "les: error on rank {}: {}\n", parallel::Team::world().rank(), error.what());
    MPI_Abort(MPI_COMM_WORLD, static_cast<int>(error.status()));
  }
  return agreed_error(team_, failure);
}

}  // namespace les::farm
