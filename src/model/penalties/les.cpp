#include "les.hpp"

#include "common.hpp"
#include "les/model/log_exp_sum.hpp"
#include "list.hpp"

namespace les::model {

double Les::value(Group group, Values b) const {
  return group.weight * lse::log_mean(b, alpha_, group.size);
}

double Les::log_sum(Group group, Values b) const {
  return lse::log_mean(b, alpha_, group.size) + std::log(static_cast<double>(group.size));
}

// Single coordinates are cheap and suit correlated columns. As alpha grows the largest members can move only
// together, which the proximal map does.
void Les::descend(Group group, BlockLoss& loss, std::span<double> b) const {
  constexpr double kPlainExponent = 12;  // up to which sums of exponentials lose no digits that matter
  if (alpha_ * max_norm(b) <= kPlainExponent && !coordinate_pass(group, loss, b)) return;
  double guess = log_sum(group, b);
  bool is_first = true;
  proximal_descent(loss, b, 2, [&](std::span<double> z, double step) {
    // Near the minimum, the map leads back to b.
    shrinkages_.resize(b.size());
    for (std::size_t j = 0; j < b.size() && is_first; ++j)
      shrinkages_[j] = alpha_ * (std::abs(z[j]) - std::abs(b[j]));
    is_first = false;
    guess = lse::prox(z, alpha_, step * group.weight, group.size, guess, shrinkages_);
  });
}

bool Les::coordinate_pass(Group group, BlockLoss& loss, std::span<double> b) const {
  const Index m = std::ssize(b);
  const double full_slope = group.weight * alpha_;
  exponentials_.resize(m);
  auto sum = static_cast<double>(group.size - m);
  for (Index j = 0; j < m; ++j) sum += exponentials_[j] = b[j] != 0 ? std::exp(alpha_ * std::abs(b[j])) : 1;
  constexpr double kStiff = 3;  // the penalty's curvature over the loss's
  // Over such a step of alpha |b|, the curvature changes too little for Newton's step to overshoot.
  constexpr double kShortStep = 0.3;
  constexpr double kLargestExponent = 600;  // a sum of such exponentials stays finite
  int stiff_members = 0;
  for (Index j = 0; j < m; ++j) {
    const double q = b[j] != 0 ? exponentials_[j] / sum : 0;
    stiff_members += full_slope * alpha_ * q * (1 - q) > kStiff * loss.curvature(j) ? 1 : 0;
  }
  if (stiff_members > 1) return true;
  stiff_members = 0;
  for (Index j = 0; j < m; ++j) {
    const double curvature = loss.curvature(j);
    if (curvature <= 0) continue;
    const double z = loss.negative_gradient(j) + curvature * b[j];
    const double rest = std::max(sum - exponentials_[j], static_cast<double>(group.size - 1));
    double size = 0;
    if (std::abs(z) * (1 + rest) > full_slope) {
      const bool keeps_sign = z * b[j] > 0;
      const double start = keeps_sign ? std::abs(b[j]) : 0;
      const double q = keeps_sign ? exponentials_[j] / (rest + exponentials_[j]) : 1 / (1 + rest);
      const double second_derivative = full_slope * alpha_ * q * (1 - q);
      if (second_derivative > kStiff * curvature) ++stiff_members;
      size = start + (std::abs(z) - curvature * start - full_slope * q) / (curvature + second_derivative);
      if (size <= 0 || alpha_ * std::abs(size - start) > kShortStep) {
        const lse::Share share{group.weight, std::log(rest)};
        size = lse::minimize_coordinate(curvature, std::abs(z), alpha_, {&share, 1}, start);
      }
    }
    assign(loss, b, j, size > 0 ? std::copysign(size, z) : 0);
    if (alpha_ * size > kLargestExponent) return true;
    if (j + 1 < m) sum = rest + (size > 0 ? std::exp(alpha_ * size) : 1);
  }
  return stiff_members > 1;
}

double Les::entry_norm(Group group, Values u) const {
  return max_norm(u) * static_cast<double>(group.size) / (group.weight * alpha_);
}

double Les::dual_norm(Group group, Values /*b*/, Values u) const {
  return l1_norm(u) / (group.weight * alpha_);
}

Dual Les::dual(Group group, Values /*b*/, Values u, double scale) const {
  const double unit = group.weight * alpha_ * scale;
  const lse::Filling filling = lse::fill(u, 1 / unit, group.size);
  return {group.weight * filling.divergence, unit * filling.level};
}

void Les::differentiate(Group group, Values b, Values /*u*/, Derivatives out) const {
  const double logarithm = log_sum(group, b);
  const double root = std::sqrt(group.weight) * alpha_;
  for (std::size_t j = 0; j < b.size(); ++j) {
    if (b[j] == 0) continue;
    const double q = std::exp(alpha_ * std::abs(b[j]) - logarithm);
    out.gradient[j] = std::copysign(group.weight * alpha_ * q, b[j]);
    out.diagonal[j] = root * root * q;
    out.coupling[j] = std::copysign(root * q, b[j]);
  }
}

// A member far below the largest has no curvature to speak of, so nothing else keeps its step from passing
// them.
void Les::confine(Values before, std::span<double> after) const {
  const double top = max_norm(before);
  if (alpha_ * max_norm(after) <= alpha_ * top + 1) return;
  double sum = 0;
  double rise = 0;
  for (std::size_t j = 0; j < before.size(); ++j) {
    const double share = before[j] != 0 ? std::exp(alpha_ * (std::abs(before[j]) - top)) : 0;
    sum += share;
    rise += share * (std::abs(after[j]) - std::abs(before[j]));
  }
  const double cap = std::max(0.0, top + rise / sum) + 1 / alpha_;
  for (double& value : after) value = std::clamp(value, -cap, cap);
}

std::unique_ptr<Penalty> make_les(double alpha) {
  return std::make_unique<Les>(alpha);
}

}  // namespace les::model
