#pragma once

#include <memory>
#include <optional>
#include <span>

#include "les/model/catalog.hpp"
#include "les/parallel/index.hpp"

namespace les::model {

using Values = std::span<const double>;

/// One group's term of the penalty. A penalty may be handed only some of its members: the rest are zero.
struct Group {
  Index size;     ///< p_k
  double weight;  ///< c_k = lambda w_k
};

/// The eigenvalues of a block's Hessian, and its eigenvectors one after the other.
struct Spectrum {
  Values values;
  Values vectors;
};

/// The quadratic loss as a function of one group's members, the other groups held fixed.
class BlockLoss {
 public:
  virtual ~BlockLoss() = default;
  /// Minus the derivative in member j: x_j'r / n. Costs a pass over the column.
  virtual double negative_gradient(Index j) = 0;
  /// Tells the loss that member j has changed. Costs a pass over the column.
  virtual void move(Index j, double change) = 0;
  /// These two do the same for all members, and faster.
  virtual void negative_gradients(std::span<double> u) = 0;
  virtual void move_all(Values changes) = 0;
  /// The second derivative in member j; zero for a constant column.
  [[nodiscard]] virtual double curvature(Index j) const = 0;
  /// The largest eigenvalue of the Hessian, near enough for a stable step.
  virtual double lipschitz() = 0;
  /// The whole Hessian, or nothing for a group so large that it would not pay.
  virtual std::span<const float> hessian() = 0;
  /// Likewise. It is costly the first time.
  virtual Spectrum spectrum() = 0;
};

/// A group's part in the certificate.
struct Dual {
  double conjugate = 0;
  double threshold = 0;  ///< a member that was left out changes nothing while its |u| is at most this
};

/// The penalty's gradient and its Hessian, diag(diagonal) - coupling coupling', on the non-zero members.
/// The spans start as zeros.
struct Derivatives {
  std::span<double> gradient;
  std::span<double> diagonal;
  std::span<double> coupling;
};

/// A penalty that is a sum over groups, at one value of its shape parameter. Throughout, b holds standardised
/// coefficients and u = X'r / n.
class Penalty {
 public:
  virtual ~Penalty() = default;

  [[nodiscard]] virtual double default_weight(Index group_size, Index n_features) const = 0;
  /// Whether members leave zero only together. If not, entry_norm is a multiple of the largest |u|.
  [[nodiscard]] virtual bool enters_whole() const = 0;
  /// Whether a member's sign can change only by stopping at a kink at zero.
  [[nodiscard]] virtual bool kinked_at_zero() const { return true; }

  /// Whether it is a smooth norm on the non-zero members. A duality gap is then of first order in the
  /// gradient's error along b, and of second order in the rest. So a step that only rescales each group
  /// certifies a fit that is otherwise roughly solved.
  [[nodiscard]] virtual bool is_radial() const { return false; }

  /// The term's value, less its value at zero.
  [[nodiscard]] virtual double value(Group group, Values b) const = 0;
  /// Lowers loss + term in b, and leaves b unchanged only at the block's minimum.
  virtual void descend(Group group, BlockLoss& loss, std::span<double> b) const = 0;

  /// Zero is the block's minimum exactly when this is at most 1. It never falls as some |u| rises.
  [[nodiscard]] virtual double entry_norm(Group group, Values u) const = 0;
  /// The lambda from which on the group is zero, given its weight at lambda = 1.
  [[nodiscard]] virtual double lambda_max(Group group, Values u) const { return entry_norm(group, u); }
  /// The least t for which the conjugate is finite at u / t.
  [[nodiscard]] virtual double dual_norm(Group group, Values /*b*/, Values u) const {
    return entry_norm(group, u);
  }
  /// The conjugate at u / scale. The default suits a norm whose groups enter whole.
  [[nodiscard]] virtual Dual dual(Group /*group*/, Values /*b*/, Values /*u*/, double /*scale*/) const {
    return {};
  }

  virtual void differentiate(Group group, Values b, Values u, Derivatives out) const = 0;
  /// Brings a Newton step from `before` back to where those derivatives hold, signs apart.
  virtual void confine(Values /*before*/, std::span<double> /*after*/) const {}

  /// The group's degrees of freedom, or nothing when they are trace((G + H)^-1 G) with the H of
  /// df_derivatives.
  [[nodiscard]] virtual std::optional<double> df(Group group, Values b) const = 0;
  /// Whether `df` counts free coefficients. It is then too high by the nullity of G + H.
  [[nodiscard]] virtual bool df_is_count() const { return false; }
  virtual void df_derivatives(Group group, Values b, Values u, Derivatives out) const {
    differentiate(group, b, u, out);
  }
};

std::unique_ptr<Penalty> make_penalty(std::string_view name, double shape);
/// LES with the paper's block solver: gradient projection with Barzilai-Borwein steps.
std::unique_ptr<Penalty> make_les_gpbb(double alpha);

}  // namespace les::model
