#pragma once

#include <unordered_map>

#include "les/solver/descent.hpp"
#include "les/solver/quadratic/gram_cache.hpp"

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

  /// What a closed form counts for columns that others explain.
  [[nodiscard]] Agreed dependent_coefficients(Descent& descent, bool needed);
  [[nodiscard]] double dependent_members(const Descent& descent);
  [[nodiscard]] Index rank_of(std::span<const Index> columns);
  [[nodiscard]] const WeightedColumns& null_columns();
  void update_gram(const Support& support, const WeightedColumns& weighted,
                   const std::vector<Index>& columns);
  /// The lower triangle of G + H, times `scales` on both sides, which give G a unit diagonal.
  [[nodiscard]] Column scaled_hessian(const Support& support, Column& scales) const;
  [[nodiscard]] double exact_trace(const Support& support) const;
  [[nodiscard]] Agreed probed_trace(LargeSystem<float>& system, Index length) const;

  const Problem& problem_;
  GramCache<double> gram_;
  std::optional<WeightedColumns> null_columns_;
  std::unordered_map<Index, Index> group_ranks_;  // by local group
};

}  // namespace les::solver
