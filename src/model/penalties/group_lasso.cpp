#include "common.hpp"
#include "list.hpp"

namespace les::model {
namespace {

/// c ||b||_2. On orthonormal bases of the groups, with ranks for sizes, it is the paper's gLASSO.
class GroupLasso final : public Penalty {
 public:
  [[nodiscard]] double default_weight(Index group_size, Index /*n_features*/) const override {
    return std::sqrt(static_cast<double>(group_size));
  }
  [[nodiscard]] bool enters_whole() const override { return true; }
  [[nodiscard]] bool kinked_at_zero() const override { return false; }
  [[nodiscard]] double value(Group group, Values b) const override { return group.weight * l2_norm(b); }

  void descend(Group group, BlockLoss& loss, std::span<double> b) const override {
    proximal_descent(loss, b, kCheapProxSteps,
                     [&](std::span<double> z, double step) { shrink_norm(z, step * group.weight); });
  }

  [[nodiscard]] double entry_norm(Group group, Values u) const override { return l2_norm(u) / group.weight; }

  void differentiate(Group group, Values b, Values /*u*/, Derivatives out) const override {
    add_norm_derivatives(group.weight, b, out);
  }

  // Yuan and Lin (2006): 1 + (p_k - 1) ||b|| / ||b_unpenalised||. As in their orthonormal derivation the
  // unpenalised norm is ||b|| + c, which also exists when p > n.
  [[nodiscard]] std::optional<double> df(Group group, Values b) const override {
    const double norm = l2_norm(b);
    return norm > 0 ? 1 + (count_nonzero(b) - 1) * norm / (norm + group.weight) : 0;
  }
};

}  // namespace

std::unique_ptr<Penalty> make_group_lasso(double /*unused*/) {
  return std::make_unique<GroupLasso>();
}

}  // namespace les::model
