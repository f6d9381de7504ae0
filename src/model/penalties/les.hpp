#pragma once

#include <vector>

#include "les/model/penalty.hpp"

namespace les::model {

/// c log sum exp(alpha |b_j|), the Log-Exp-Sum penalty.
class Les : public Penalty {
 public:
  explicit Les(double alpha) : alpha_(alpha) {}

  [[nodiscard]] double default_weight(Index group_size, Index n_features) const override {
    return static_cast<double>(group_size) / static_cast<double>(n_features);
  }
  [[nodiscard]] bool enters_whole() const override { return false; }
  [[nodiscard]] double value(Group group, Values b) const override;
  void descend(Group group, BlockLoss& loss, std::span<double> b) const override;
  [[nodiscard]] double entry_norm(Group group, Values u) const override;
  [[nodiscard]] double dual_norm(Group group, Values b, Values u) const override;
  [[nodiscard]] Dual dual(Group group, Values b, Values u, double scale) const override;
  void differentiate(Group group, Values b, Values u, Derivatives out) const override;
  void confine(Values before, std::span<double> after) const override;
  [[nodiscard]] std::optional<double> df(Group /*group*/, Values /*b*/) const override {
    return std::nullopt;
  }

 protected:
  [[nodiscard]] double alpha() const { return alpha_; }
  /// log sum exp(alpha |b_j|).
  [[nodiscard]] double log_sum(Group group, Values b) const;

 private:
  /// Returns whether the members are coupled too tightly for that to be enough.
  bool coordinate_pass(Group group, BlockLoss& loss, std::span<double> b) const;

  double alpha_;
  // Scratch, one value a member.
  mutable std::vector<double> exponentials_;
  mutable std::vector<double> shrinkages_;
};

}  // namespace les::model
