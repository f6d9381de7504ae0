#pragma once

#include "les/solver/descent.hpp"
#include "les/solver/gram_cache.hpp"

namespace les::solver {

/// The degrees of freedom of successive fits on one path, with covariates and without the intercept.
class DegreesOfFreedom {
 public:
  explicit DegreesOfFreedom(const Problem& problem) : problem_(problem) {}

  /// Of the fit that `descent` has just made. Not computed for large models past df = n / 2, which no
  /// criterion may choose. Collective.
  double compute(Descent& descent);

 private:
  static constexpr Index kProbes = 64;

  void update_gram(const Support& support, const WeightedColumns& weighted,
                   const std::vector<Index>& columns);
  [[nodiscard]] double exact_trace(const Support& support) const;
  [[nodiscard]] double probed_trace(const Support& support, const WorkingSet& working) const;

  const Problem& problem_;
  GramCache<double> gram_;
  double last_ = 0;
};

}  // namespace les::solver
