#pragma once

#include <string>

#include "les/parallel/error.hpp"
#include "support/catch.hpp"

namespace les::test {

/// The message of the Failure that `action` throws.
template <class Failure = InputError, class Action>
std::string refusal_of(const Action& action) {
  try {
    action();
  } catch (const Failure& error) {
    return error.what();
  }
  return "(accepted)";
}

}  // namespace les::test

/// Catch2 2 and 3 name their substring matcher differently.
#define CHECK_MENTIONS(text, part)                \
  do {                                            \
    const std::string& said_ = (text);            \
    INFO(said_);                                  \
    CHECK(said_.find(part) != std::string::npos); \
  } while (false)
