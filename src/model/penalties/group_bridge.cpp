#include <limits>

#include "common.hpp"
#include "list.hpp"

namespace les::model {
namespace {

/// c ||b||_1^g, for g in (0, 1). It is concave in ||b||_1, so its tangent there is a weighted lasso that lies
/// above it. Steps lower that lasso, and that lasso's duality gap is zero exactly at a stationary point.
/// The slope at zero is infinite, so a group that is zero stays zero.
class GroupBridge final : public Penalty {
 public:
  explicit GroupBridge(double power) : power_(power) {}

  [[nodiscard]] double default_weight(Index group_size, Index /*n_features*/) const override {
    return std::pow(static_cast<double>(group_size), 1 - power_);
  }
  [[nodiscard]] bool enters_whole() const override { return true; }

  [[nodiscard]] double value(Group group, Values b) const override {
    return group.weight * std::pow(l1_norm(b), power_);
  }

  void descend(Group group, BlockLoss& loss, std::span<double> b) const override {
    if (max_norm(b) > 0) soft_threshold_pass(slope(group, b), loss, b);
  }

  [[nodiscard]] double entry_norm(Group /*group*/, Values /*u*/) const override { return 0; }

  // With orthonormal columns a stationary point needs slope(|b|_1) <= max |u| - max |b|. This is the largest
  // lambda that allows it, had b the direction of u.
  [[nodiscard]] double lambda_max(Group group, Values u) const override {
    const double peak = std::pow(1 - power_, 1 - power_) / std::pow(2 - power_, 2 - power_);
    return peak * max_norm(u) * std::pow(l1_norm(u), 1 - power_) / (power_ * group.weight);
  }

  [[nodiscard]] double dual_norm(Group group, Values b, Values u) const override {
    return max_norm(u) / slope(group, b);
  }

  // The tangent's conjugate: minus its height at zero.
  [[nodiscard]] Dual dual(Group group, Values b, Values /*u*/, double /*scale*/) const override {
    return {-(1 - power_) * value(group, b), 0};
  }

  void differentiate(Group group, Values b, Values /*u*/, Derivatives out) const override {
    if (max_norm(b) > 0) add_sign_gradient(slope(group, b), b, out);
  }

  [[nodiscard]] std::optional<double> df(Group /*group*/, Values /*b*/) const override {
    return std::nullopt;
  }

  // Huang et al. (2009): the ridge with the same gradient.
  void df_derivatives(Group group, Values b, Values /*u*/, Derivatives out) const override {
    const double tangent = slope(group, b);
    for (std::size_t j = 0; j < b.size(); ++j) {
      if (b[j] != 0) out.diagonal[j] = tangent / std::abs(b[j]);
    }
  }

 private:
  [[nodiscard]] double slope(Group group, Values b) const {
    const double norm = l1_norm(b);
    return norm > 0 ? group.weight * power_ * std::pow(norm, power_ - 1)
                    : std::numeric_limits<double>::infinity();
  }

  double power_;
};

}  // namespace

std::unique_ptr<Penalty> make_group_bridge(double power) {
  return std::make_unique<GroupBridge>(power);
}

}  // namespace les::model
