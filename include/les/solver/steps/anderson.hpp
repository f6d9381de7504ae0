#pragma once

#include <algorithm>
#include <vector>

#include "les/data/buffer.hpp"
#include "les/data/dense.hpp"
#include "les/parallel/team.hpp"
#include "les/solver/policy.hpp"

namespace les::solver {

/// Working coefficients, with the change that they make to the fitted values since the model's anchor.
template <class Real>
struct Iterate {
  std::vector<double> b;      ///< this rank's
  data::Buffer<Real> fitted;  ///< of all ranks' coefficients
  Agreed objective;

  void copy(const Iterate& other) {
    b = other.b;
    if (fitted.size() != other.fitted.size()) fitted = data::Buffer<Real>(other.fitted.size());
    std::ranges::copy(other.fitted, fitted.begin());
    objective = other.objective;
  }
  /// Adds factor times a step.
  void add(double factor, const Iterate& step) {
    data::dense::add(factor, step.b, b);
    data::dense::add(static_cast<Real>(factor), step.fitted, fitted);
  }
};

/// Anderson extrapolation: the mix of the last few rounds whose steps most nearly cancel.
template <class Real>
class Anderson {
 public:
  void clear() { count_ = 0; }
  /// Remembers a round, and writes the extrapolated point if there is one. Steps are scaled by `damping`.
  /// Collective, with two messages of a few numbers.
  bool extrapolate(const parallel::Team& team, const Iterate<Real>& start, const Iterate<Real>& step,
                   double damping, Iterate<Real>& out);

 private:
  static constexpr Index kMemory = policy::kAndersonMemory;
  /// Those that sum to 1 and give the shortest mix of steps; zeros when there are none.
  [[nodiscard]] std::vector<double> best_weights(Index size) const;

  std::vector<Iterate<Real>> starts_{kMemory};
  std::vector<Iterate<Real>> steps_{kMemory};
  std::vector<double> products_ = std::vector<double>(kMemory * kMemory);
  Iterate<Real> difference_;
  Index count_ = 0;
};

}  // namespace les::solver
