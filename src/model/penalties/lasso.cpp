#include "common.hpp"
#include "list.hpp"

namespace les::model {
namespace {

/// c ||b||_1.
class Lasso final : public Penalty {
 public:
  [[nodiscard]] double default_weight(Index /*group_size*/, Index /*n_features*/) const override { return 1; }
  [[nodiscard]] bool enters_whole() const override { return false; }
  [[nodiscard]] double value(Group group, Values b) const override { return group.weight * l1_norm(b); }

  void descend(Group group, BlockLoss& loss, std::span<double> b) const override {
    soft_threshold_pass(group.weight, loss, b);
  }

  [[nodiscard]] double entry_norm(Group group, Values u) const override { return max_norm(u) / group.weight; }
  [[nodiscard]] Dual dual(Group group, Values /*b*/, Values /*u*/, double /*scale*/) const override {
    return {0, group.weight};
  }

  void differentiate(Group group, Values b, Values /*u*/, Derivatives out) const override {
    add_sign_gradient(group.weight, b, out);
  }

  [[nodiscard]] std::optional<double> df(Group /*group*/, Values b) const override {
    return count_nonzero(b);
  }
  [[nodiscard]] bool df_is_count() const override { return true; }
};

}  // namespace

std::unique_ptr<Penalty> make_lasso(double /*unused*/) {
  return std::make_unique<Lasso>();
}

}  // namespace les::model
