#pragma once

#include "les/solver/factor.hpp"
#include "les/solver/gram_cache.hpp"
#include "les/solver/support.hpp"

namespace les::solver {

/// Second-order steps on the non-zero coefficients, for when sweeps crawl. The step is found by conjugate
/// gradients, preconditioned by a factor that is kept up to date along the path. Coefficients that reach zero
/// leave. Every rank holds the model's Gram matrix and does the same dense work.
class Newton {
 public:
  explicit Newton(const parallel::Team& team) : team_(team) {}

  /// The coefficients that about minimise the second-order model; nothing if it cannot be factorised.
  /// Collective.
  std::optional<std::vector<double>> minimize(const Support& support, const WorkingSet& working, bool kinked);
  /// After the working set's columns were weighted anew.
  void forget();

  [[nodiscard]] Index factorizations() const { return factorizations_; }
  /// Rough nanoseconds, from sizes alone so that no choice depends on a clock.
  static double factor_cost(Index size);

 private:
  struct Search;

  void update_gram(const Support& support, const WorkingSet& working);
  bool update_factor(const Support& support);
  bool refactorize(const Support& support);
  bool append(const Support& support, const std::vector<Index>& variables);
  void remove(const std::vector<Index>& variables);
  std::vector<double> precondition(const std::vector<double>& gradient);
  std::vector<double> multiply(const Support& support, const std::vector<double>& x);
  std::vector<Index> follow(const Support& support, bool kinked, Search& search);

  const parallel::Team& team_;
  GramCache<float> gram_;
  Factor factor_;
  std::vector<Index> id_at_;  // of each place in the factor; -1 once removed
  std::vector<Index> place_;  // of each variable; likewise
  double ridge_ = 0;
  double wasted_ = 0;  // on iterations that a fresh factor would have saved
  Index factorizations_ = 0;
};

}  // namespace les::solver
