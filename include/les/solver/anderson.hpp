#pragma once

#include <vector>

#include "les/data/buffer.hpp"

namespace les::solver {

/// Working coefficients, with the change that they make to the fitted values since the model's anchor.
struct Iterate {
  std::vector<double> b;       ///< this rank's
  data::Buffer<float> fitted;  ///< of all ranks' coefficients
  double objective = 0;

  void copy(const Iterate& other);
  /// Adds factor times a step.
  void add(double factor, const Iterate& step);
};

/// Anderson extrapolation: the mix of the last few rounds whose steps most nearly cancel.
class Anderson {
 public:
  void clear() { count_ = 0; }
  /// Remembers a round, and writes the extrapolated point if there is one. Steps are scaled by `damping`.
  /// One allreduce of a few numbers.
  bool extrapolate(const parallel::Team& team, const Iterate& start, const Iterate& step, double damping,
                   Iterate& out);

 private:
  static constexpr Index kMemory = 8;
  std::vector<Iterate> starts_{kMemory};
  std::vector<Iterate> steps_{kMemory};
  std::vector<double> products_ = std::vector<double>(kMemory * kMemory);
  Iterate difference_;
  Index count_ = 0;
};

}  // namespace les::solver
