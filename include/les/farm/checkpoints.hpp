#pragma once

#include <string>
#include <vector>

#include "les/parallel/team.hpp"

namespace les::farm {

/// What a task has produced so far.
struct SavedTask {
  std::string stage;
  Index task = 0;
  bool finished = false;
  std::string record;

  template <class Archive>
  void fields(Archive& archive) {
    archive(stage, task, finished, record);
  }
};

/// Where the farm keeps work, so that it outlives the process. Used on the first rank alone.
class Checkpoints {
 public:
  virtual ~Checkpoints() = default;
  /// Hands over what earlier runs saved for a stage, oldest first.
  virtual std::vector<SavedTask> take(const std::string& stage) = 0;
  [[nodiscard]] virtual bool holds(const std::string& stage) const = 0;
  /// On return the entry survives the death of the process. Throws Error when it cannot be kept.
  virtual void append(const SavedTask& entry) = 0;
};

}  // namespace les::farm
