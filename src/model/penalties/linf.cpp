#include "common.hpp"
#include "list.hpp"

namespace les::model {
namespace {

/// c ||b||_inf, the paper's CAP.
class Linf final : public Penalty {
 public:
  [[nodiscard]] double default_weight(Index group_size, Index /*n_features*/) const override {
    return static_cast<double>(group_size);
  }
  [[nodiscard]] bool enters_whole() const override { return true; }
  [[nodiscard]] bool kinked_at_zero() const override { return false; }
  [[nodiscard]] double value(Group group, Values b) const override { return group.weight * max_norm(b); }

  void descend(Group group, BlockLoss& loss, std::span<double> b) const override {
    proximal_descent(loss, b, kCheapProxSteps, [&](std::span<double> z, double step) {
      const double cap = cap_removing(z, step * group.weight);
      for (double& value : z) value = std::clamp(value, -cap, cap);
    });
  }

  [[nodiscard]] double entry_norm(Group group, Values u) const override { return l1_norm(u) / group.weight; }

  // The tied maxima move as one: a stiff spring holds them together, and they share c as u does.
  void differentiate(Group group, Values b, Values u, Derivatives out) const override {
    constexpr double kSpring = 1e4;
    const Ties ties(b);
    if (ties.top == 0) return;
    double signed_sum = 0;
    for (std::size_t j = 0; j < b.size(); ++j) signed_sum += ties.sign(b[j]) * u[j];
    for (std::size_t j = 0; j < b.size(); ++j) {
      const double sign = ties.sign(b[j]);
      if (sign == 0) continue;
      out.gradient[j] = u[j] + sign * (group.weight - signed_sum) / ties.count;
      out.diagonal[j] = kSpring;
      out.coupling[j] = sign * std::sqrt(kSpring / ties.count);
    }
  }

  void confine(Values before, std::span<double> after) const override {
    const Ties ties(before);
    double top = 0;
    for (std::size_t j = 0; j < before.size(); ++j) top += ties.sign(before[j]) * after[j] / ties.count;
    top = std::max(top, 0.0);
    for (std::size_t j = 0; j < before.size(); ++j) {
      const double sign = ties.sign(before[j]);
      after[j] = sign != 0 ? sign * top : std::clamp(after[j], -top, top);
    }
  }

  [[nodiscard]] std::optional<double> df(Group /*group*/, Values b) const override {
    const Ties ties(b);
    return ties.top > 0 ? count_nonzero(b) - ties.count + 1 : 0;
  }
  [[nodiscard]] bool df_is_count() const override { return true; }

 private:
  struct Ties {
    explicit Ties(Values b) : top(max_norm(b)) {
      for (const double value : b) count += std::abs(sign(value));
    }
    /// Zero for a member below the top.
    [[nodiscard]] double sign(double value) const {
      return std::abs(value) >= top * (1 - 1e-9) ? std::copysign(1.0, value) : 0;
    }
    double top;
    double count = 0;
  };

  /// The level with sum (|z| - level)+ = excess, or 0 when ||z||_1 is below it.
  static double cap_removing(Values z, double excess) {
    double level = 0;
    for (;;) {
      double above = 0;
      double count = 0;
      for (const double value : z) {
        if (std::abs(value) <= level) continue;
        above += std::abs(value);
        ++count;
      }
      if (count == 0 || !((above - excess) / count > level)) return level;
      level = (above - excess) / count;
    }
  }
};

}  // namespace

std::unique_ptr<Penalty> make_linf(double /*unused*/) {
  return std::make_unique<Linf>();
}

}  // namespace les::model
