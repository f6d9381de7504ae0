#pragma once

#include "les/parallel/index.hpp"

namespace les::solver {

/// What the fits so far have shown about how to solve the next. The same on every rank.
struct Pace {
  double target = 0;      ///< the progress at which the gap was found to meet the tolerance; 0 at first
  Index most_rounds = 0;  ///< that one fit has taken

  template <class Archive>
  void fields(Archive& archive) {
    archive(target, most_rounds);
  }
};

}  // namespace les::solver
