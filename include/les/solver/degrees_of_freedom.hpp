#pragma once

#include "les/solver/descent.hpp"
#include "les/solver/gram_cache.hpp"

namespace les::solver {

/// The degrees of freedom of successive fits on one path, with covariates and without the intercept.
class DegreesOfFreedom {
 public:
  explicit DegreesOfFreedom(const Problem& problem) : problem_(problem) {}

  /// Of the fit at which `descent` stands. Unless it is `needed`, one that would be costly is not computed.
  /// Collective.
  Agreed compute(Descent& descent, bool needed);

 private:
  static constexpr Index kProbes = 64;

  void update_gram(const Support& support, const WeightedColumns& weighted,
                   const std::vector<Index>& columns);
  [[nodiscard]] double exact_trace(const Support& support) const;
  [[nodiscard]] Agreed probed_trace(LargeSystem<float>& system, Index length) const;

  const Problem& problem_;
  GramCache<double> gram_;
};

}  // namespace les::solver
