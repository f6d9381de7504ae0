#include "common.hpp"
#include "list.hpp"

namespace les::model {
namespace {

// In the eigenvectors' basis, where the loss's own minimum is at linear_j / d_j, the minimum with c ||b|| is
// linear_j h / (d_j h + c), for h = ||b||. One over the norm of linear_j / (d_j h + c) is concave and rising
// in h, so Newton's method finds from any start where it is 1.
double norm_at_minimum(Values linear, Values eigenvalues, double weight, double start) {
  if (l2_norm(linear) <= weight) return 0;
  double norm = start;
  for (int i = 0; i < 50; ++i) {
    double squares = 0;
    double fall = 0;
    for (std::size_t j = 0; j < linear.size(); ++j) {
      const double inverse = 1 / (eigenvalues[j] * norm + weight);
      const double square = linear[j] * linear[j] * inverse * inverse;
      squares += square;
      fall += square * eigenvalues[j] * inverse;
    }
    const double before =
        std::exchange(norm, std::max(0.0, norm + squares * (std::sqrt(squares) - 1) / fall));
    if (std::abs(norm - before) <= 1e-7 * norm) break;  // the next error is its square
  }
  return norm;
}

// The block's exact minimum: proximal steps crawl on linked columns.
void minimize_block(double weight, Spectrum spectrum, BlockLoss& loss, std::span<double> b) {
  const Index m = std::ssize(b);
  thread_local std::vector<double> scratch;
  scratch.resize(2 * m);
  const std::span<double> u(scratch.data(), m);
  const std::span<double> linear(scratch.data() + m, m);
  loss.negative_gradients(u);
  const double old_norm = l2_norm(b);
  if (old_norm == 0 && l2_norm(u) <= weight) return;
  for (Index k = 0; k < m; ++k) {
    const double* vector = &spectrum.vectors[k * m];
    const double value = spectrum.values[k];
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index j = 0; j < m; ++j) sum += vector[j] * (u[j] + value * b[j]);
    linear[k] = sum;
  }
  const double norm = norm_at_minimum(linear, spectrum.values, weight, old_norm);
  const std::span<double> next = u;
  std::ranges::fill(next, 0);
  for (Index k = 0; k < m && norm > 0; ++k) {
    const double* vector = &spectrum.vectors[k * m];
    const double length = linear[k] * norm / (spectrum.values[k] * norm + weight);
#pragma omp simd
    for (Index j = 0; j < m; ++j) next[j] += length * vector[j];
  }
  // A constant column must stay at exactly zero.
  for (Index j = 0; j < m; ++j) next[j] = loss.curvature(j) > 0 ? next[j] : 0;
  assign_all(loss, b, next);
}

/// c ||b||_2. On orthonormal bases of the groups, with ranks for sizes, it is the paper's gLASSO.
class GroupLasso final : public Penalty {
 public:
  [[nodiscard]] double default_weight(Index group_size, Index /*n_features*/) const override {
    return std::sqrt(static_cast<double>(group_size));
  }
  [[nodiscard]] bool enters_whole() const override { return true; }
  [[nodiscard]] bool is_radial() const override { return true; }
  [[nodiscard]] bool kinked_at_zero() const override { return false; }
  [[nodiscard]] double value(Group group, Values b) const override { return group.weight * l2_norm(b); }

  void descend(Group group, BlockLoss& loss, std::span<double> b) const override {
    if (const Spectrum spectrum = loss.spectrum(); !spectrum.values.empty() && loss.lipschitz() > 0)
      return minimize_block(group.weight, spectrum, loss, b);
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
