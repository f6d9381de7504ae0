#pragma once

#include <cmath>
#include <memory>
#include <optional>

#include "les/model/penalty.hpp"
#include "les/solver/problem.hpp"
#include "les/solver/quadratic/working_set.hpp"

namespace les::solver {

using model::Values;

/// Unlike std::max, keeps a NaN.
inline double worst(double x, double y) {
  return x < y || std::isnan(y) ? y : x;
}

/// The quadratic model of the loss, one block of the working set at a time.
class Sweep : public model::BlockLoss {
 public:
  /// Turns to block k.
  virtual void select(Index k) = 0;
};

/// The penalty's derivatives in the working set's coefficients. The Hessian is diag(diagonal) less, for each
/// group, the outer product of its couplings.
struct TermDerivatives {
  struct Coupling {
    Index position;
    Index group;  ///< global
    double value;
  };
  std::vector<double> gradient;
  std::vector<double> diagonal;
  std::vector<Coupling> couplings;
};

/// Columns that share a group with the working set enter sooner than their entry_thresholds say: they leave
/// the duality gap unchanged only while |u| times `multiplier` is within those.
struct Limit {
  Limit(Index first, Index past, double usual, double threshold)
      : begin(first),
        end(past),
        multiplier(usual / threshold < 1e20 ? std::max(usual / threshold, 1.0) : 1e20) {}
  Index begin;
  Index end;
  double multiplier;
};

/// The whole penalty, lambda J(b), as this rank sees it. b and u cover the working set. Sums are this rank's
/// share, still to be added over the team; but calls that take b are collective, as groups may span ranks.
class Term {
 public:
  virtual ~Term() = default;

  [[nodiscard]] const model::Penalty& penalty() const { return *penalty_; }
  [[nodiscard]] Agreed lambda() const { return lambda_; }
  void set_lambda(Agreed lambda) { lambda_ = lambda; }
  /// To be called whenever the working set has changed on any rank. Collective.
  virtual void bind(const WorkingSet& working) = 0;

  virtual double value(Values b) = 0;
  /// Descends on each block in turn.
  virtual void sweep(Sweep& loss, std::span<double> b) = 0;

  /// The least t that makes u / t dual feasible.
  virtual double dual_norm(Values b, Values u) = 0;
  /// The conjugate at u / scale, straight after dual_norm. Appends the limits, in rising order.
  virtual double conjugate(Values b, Values u, double scale, std::vector<Limit>& limits) = 0;

  enum class For : bool { kNewton, kDf };
  virtual TermDerivatives differentiate(Values b, Values u, For purpose) = 0;
  virtual void confine(Values /*before*/, std::span<double> /*after*/) const {}
  /// Nothing when df is a trace.
  [[nodiscard]] virtual std::optional<double> df(Values /*b*/) const { return std::nullopt; }

  /// For a penalty whose columns enter alone: the |u| at which each does, for lambda = 1 and zero groups.
  [[nodiscard]] const std::vector<double>& entry_thresholds() const { return entry_thresholds_; }
  /// For one whose groups enter whole: a local group at lambda = 1.
  [[nodiscard]] model::Group unit_group(Index local_group) const { return unit_groups_[local_group]; }

 protected:
  explicit Term(std::unique_ptr<model::Penalty> penalty) : penalty_(std::move(penalty)) {}
  std::vector<double> entry_thresholds_;
  std::vector<model::Group> unit_groups_;

 private:
  std::unique_ptr<model::Penalty> penalty_;
  Agreed lambda_ = 1;
};

/// w_k for a global group of this size: the user's, or else the penalty's.
double group_weight(const Settings& settings, const model::Penalty& penalty, Index group, Index size,
                    Index p);

std::unique_ptr<Term> make_disjoint_term(const Problem& problem, const Settings& settings, double shape);
/// LES on groups that share columns. Collective.
std::unique_ptr<Term> make_overlap_term(const Problem& problem, const Settings& settings, double alpha);

inline std::unique_ptr<Term> make_term(const Problem& problem, const Settings& settings, double shape) {
  // The lasso is the same on any groups.
  const bool is_les = model::penalty_traits(settings.penalty).shape == model::Shape::kAlpha;
  return is_les && problem.dataset().groups.overlapping() ? make_overlap_term(problem, settings, shape)
                                                          : make_disjoint_term(problem, settings, shape);
}

}  // namespace les::solver
