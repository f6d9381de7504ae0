#pragma once

#include "les/solver/quadratic/gram_cache.hpp"
#include "les/solver/quadratic/working_columns.hpp"
#include "les/solver/steps/cholesky.hpp"
#include "les/solver/steps/support.hpp"

namespace les::solver {

/// What reaches zero where the penalty's derivatives cease to hold.
enum class Kinks : std::uint8_t { kNone, kCoefficients, kGroups };

/// Second-order steps on the non-zero coefficients, for when sweeps crawl. The step is found by conjugate
/// gradients, preconditioned by a factor that is kept up to date along the path. Coefficients or groups that
/// reach zero leave. The ranks make the Gram matrix together, and the root does the dense work.
template <class Real>
class Newton {
 public:
  explicit Newton(const parallel::Team& team) : team_(team) {}

  /// The coefficients that about minimise the second-order model; none if it cannot be factorised.
  /// Collective.
  std::vector<double> minimize(const Support& support, const WorkingColumns<Real>& working, Kinks kinks);
  /// After the working set's columns were weighted anew.
  void forget();

  /// Whether the last step was held back more by the ridge that covers rounding than by the model itself.
  [[nodiscard]] bool lacks_precision() const { return lacks_precision_; }
  [[nodiscard]] Index factorizations() const { return factorizations_; }

 private:
  struct Iteration {
    Column x;
    Column gradient;
    Column direction;
  };
  static constexpr bool kIsDouble = WorkingColumns<Real>::kIsDouble;

  void update_gram(const Support& support, const WorkingColumns<Real>& working);
  [[nodiscard]] double ridge(const Support& support, Index j) const;
  [[nodiscard]] bool ridge_dominates(const Support& support, const Column& minimum) const;
  std::vector<double> solve(const Support& support, Kinks kinks);
  bool update_factor(const Support& support);
  bool refactorize(const Support& support);
  bool append(const Support& support, const std::vector<Index>& variables);
  void remove(const std::vector<Index>& variables);
  std::vector<double> precondition(const std::vector<double>& gradient);
  std::vector<double> multiply(const Support& support, const std::vector<double>& x);
  void add_column(const Support& support, Index j, double factor, Column& y) const;
  std::vector<Index> follow(const Support& support, Kinks kinks, Iteration& at);

  const parallel::Team& team_;
  GramCache<Real> gram_;
  Cholesky factor_;
  std::vector<Index> id_at_;   // of each place in the factor; -1 once removed
  std::vector<Index> place_;   // of each variable; likewise
  double relative_ridge_ = 0;  // of the eigenvalues by rounding, relative to the diagonal
  double wasted_ = 0;          // on iterations that a fresh factor would have saved
  Index factorizations_ = 0;
  bool lacks_precision_ = false;  // the same on every rank
};

}  // namespace les::solver
