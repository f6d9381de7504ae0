#pragma once

#include <stdexcept>
#include <string>

namespace les {

enum class ExitStatus : int { kDone = 0, kFailed = 1, kBadInput = 2, kUnconverged = 3, kInterrupted = 75 };

/// A failure with a message for the user.
class Error : public std::runtime_error {
 public:
  Error(ExitStatus status, const std::string& message) : std::runtime_error(message), status_(status) {}
  [[nodiscard]] ExitStatus status() const { return status_; }

 private:
  ExitStatus status_;
};

/// Bad usage or input. The message names the file, the place and the cure.
/// Throw it on every rank of the team alike, or inside Team::agree.
class InputError : public Error {
 public:
  explicit InputError(const std::string& message) : Error(ExitStatus::kBadInput, message) {}
};

}  // namespace les
