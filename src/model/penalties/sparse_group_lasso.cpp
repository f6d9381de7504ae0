#include "common.hpp"
#include "list.hpp"

namespace les::model {
namespace {

/// c (s sqrt(p_k) ||b||_2 + (1 - s) ||b||_1).
class SparseGroupLasso final : public Penalty {
 public:
  explicit SparseGroupLasso(double mix) : mix_(mix) {}

  [[nodiscard]] double default_weight(Index /*group_size*/, Index /*n_features*/) const override { return 1; }
  [[nodiscard]] bool enters_whole() const override { return true; }
  [[nodiscard]] bool is_radial() const override { return mix_ > 0; }

  [[nodiscard]] double value(Group group, Values b) const override {
    return l2_weight(group) * l2_norm(b) + l1_weight(group) * l1_norm(b);
  }

  void descend(Group group, BlockLoss& loss, std::span<double> b) const override {
    const double l1 = l1_weight(group);
    const double l2 = l2_weight(group);
    proximal_descent(loss, b, kCheapProxSteps, [&](std::span<double> z, double step) {
      for (double& value : z) value = soft_threshold(value, step * l1);
      shrink_norm(z, step * l2);
    });
  }

  // The t with ||soft(u, t l1)|| = t l2. The difference is convex and falling, so Newton's method rises to
  // it.
  [[nodiscard]] double entry_norm(Group group, Values u) const override {
    if (std::isinf(group.weight)) return 0;
    const double l1 = l1_weight(group);
    const double l2 = l2_weight(group);
    double t = max_norm(u) / (l1 + l2);
    for (;;) {
      double sum = 0;
      double squares = 0;
      for (const double value : u) {
        const double excess = std::max(0.0, std::abs(value) - t * l1);
        sum += excess;
        squares += excess * excess;
      }
      if (squares == 0) return t;
      const double norm = std::sqrt(squares);
      const double rise = (norm - t * l2) / (l1 * sum / norm + l2);
      if (!(rise > 1e-15 * t)) return t;
      t += rise;
    }
  }

  void differentiate(Group group, Values b, Values /*u*/, Derivatives out) const override {
    add_norm_derivatives(l2_weight(group), b, out);
    add_sign_gradient(l1_weight(group), b, out);
  }

  [[nodiscard]] std::optional<double> df(Group /*group*/, Values b) const override {
    return count_nonzero(b);
  }
  [[nodiscard]] bool df_is_count() const override { return true; }
  // The count takes no account of curvature.
  void df_derivatives(Group /*group*/, Values /*b*/, Values /*u*/, Derivatives /*out*/) const override {}

 private:
  [[nodiscard]] double l1_weight(Group group) const { return group.weight * (1 - mix_); }
  [[nodiscard]] double l2_weight(Group group) const {
    return group.weight * mix_ * std::sqrt(static_cast<double>(group.size));
  }

  double mix_;
};

}  // namespace

std::unique_ptr<Penalty> make_sparse_group_lasso(double mix) {
  return std::make_unique<SparseGroupLasso>(mix);
}

}  // namespace les::model
