#pragma once

#include <array>
#include <unordered_map>

#include "les/solver/term.hpp"

namespace les::solver {

/// A feature whose standardised column is that of another, or its negative.
struct Copy {
  Index original;
  Index feature;
};

/// The copies of some features, which are rising, by original and then by feature. Where several of those are
/// copies of each other, the first is the original. One pass over X. Collective.
std::vector<Copy> find_copies(const TrainingSet& training, std::span<const Index> features);

/// Where the penalty on a column is a multiple of |b_j| alone, every way of sharing a coefficient among
/// copies is as good, and the one that a solver comes to depends on rounding and on the ranks. This gives it
/// all to the first copy.
class CopyMerger {
 public:
  CopyMerger(const Problem& problem, const Settings& settings, const Term& term);

  /// Changes neither the linear predictor nor, unless it lowers it, the penalty. Collective.
  void merge(const WorkingSet& working, std::span<double> b);

 private:
  /// A column's products with two random vectors. Each has variance 1, and copies agree in both.
  using Signature = std::array<double, 2>;

  /// The penalty's slope at lambda = 1; infinite for a column that shares its term with others.
  [[nodiscard]] double slope(Index local_group, Index column) const;
  void sign(const std::vector<Index>& columns);

  const Problem& problem_;
  const Term& term_;
  bool is_lasso_;
  bool is_orthonormal_;
  bool applies_;
  std::array<Column, 2> probes_;
  std::unordered_map<Index, Signature> signatures_;
};

}  // namespace les::solver
