#pragma once

#include "les/parallel/index.hpp"

namespace les::solver {

/// What the fits so far have shown about how to solve the next. The same on every rank.
struct Pace {
  double inner_tolerance = 0;  ///< as policy::InnerTolerance has learnt it; 0 at first
  Index most_rounds = 0;       ///< that one fit has taken

  template <class Archive>
  void fields(Archive& archive) {
    archive(inner_tolerance, most_rounds);
  }
};

}  // namespace les::solver
