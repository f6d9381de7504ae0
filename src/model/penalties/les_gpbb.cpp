#include "common.hpp"
#include "les.hpp"

namespace les::model {
namespace {

/// The paper's block solver. With b = z+ - z- and z >= 0 the block's problem is smooth, and is solved by
/// projected gradient steps of Barzilai and Borwein's length. Unlike the paper's, the line search asks for a
/// sufficient decrease.
class LesGpbb final : public Les {
 public:
  using Les::Les;

  void descend(Group group, BlockLoss& loss, std::span<double> b) const override {
    constexpr int kMostSteps = 50;
    const Index m = std::ssize(b);
    const double lipschitz = loss.lipschitz();
    if (lipschitz <= 0) return;
    SplitPoint point{std::vector<double>(2 * m)};
    for (Index j = 0; j < m; ++j) point.z[b[j] > 0 ? j : m + j] = std::abs(b[j]);
    evaluate(group, loss, point);
    // The gradient's Lipschitz constant makes this length always safe, whatever the rounding in the test.
    const double safe = 1 / (2 * lipschitz + group.weight * alpha() * alpha());
    double length = 1 / (2 * lipschitz);
    double first_move = 0;
    for (int done = 0; done < kMostSteps; ++done) {
      SplitPoint next = point;
      Step step;
      for (;; length /= 2) {
        step = take_step(group, loss, b, point, length, next);
        if (step.change <= 1e-4 * step.slope || length <= safe) break;
      }
      point = std::move(next);
      first_move = std::max(first_move, step.move);
      if (step.move <= 1e-4 * first_move) break;
      length = std::clamp(step.second_derivative > 0 ? step.move / step.second_derivative : length, safe,
                          1e6 / lipschitz);
    }
  }

 private:
  struct SplitPoint {
    std::vector<double> z;  // z+, then z-
    std::vector<double> u{};
    std::vector<double> gradient{};
    double penalty = 0;
  };
  struct Step {
    double move = 0;               // |dz|^2
    double slope = 0;              // gradient'dz
    double second_derivative = 0;  // dgradient'dz
    double change = 0;             // of the objective
  };

  void evaluate(Group group, BlockLoss& loss, SplitPoint& point) const {
    const Index m = std::ssize(point.z) / 2;
    std::vector<double> sizes(m);
    for (Index j = 0; j < m; ++j) sizes[j] = point.z[j] + point.z[m + j];
    const double logarithm = log_sum(group, sizes);
    point.penalty = value(group, sizes);
    point.u.resize(m);
    point.gradient.resize(2 * m);
    for (Index j = 0; j < m; ++j) {
      const double slope = group.weight * alpha() * std::exp(alpha() * sizes[j] - logarithm);
      point.u[j] = loss.negative_gradient(j);
      point.gradient[j] = slope - point.u[j];
      point.gradient[m + j] = slope + point.u[j];
    }
  }

  Step take_step(Group group, BlockLoss& loss, std::span<double> b, const SplitPoint& from, double length,
                 SplitPoint& to) const {
    const Index m = std::ssize(b);
    for (Index i = 0; i < 2 * m; ++i) to.z[i] = std::max(0.0, from.z[i] - length * from.gradient[i]);
    for (Index j = 0; j < m; ++j) assign(loss, b, j, to.z[j] - to.z[m + j]);
    evaluate(group, loss, to);
    Step step{.change = to.penalty - from.penalty};
    for (Index i = 0; i < 2 * m; ++i) {
      const double moved = to.z[i] - from.z[i];
      step.move += moved * moved;
      step.slope += moved * from.gradient[i];
      step.second_derivative += moved * (to.gradient[i] - from.gradient[i]);
    }
    // The trapezoid rule is exact for the quadratic loss.
    for (Index j = 0; j < m; ++j)
      step.change -= (b[j] - from.z[j] + from.z[m + j]) * (from.u[j] + to.u[j]) / 2;
    return step;
  }
};

}  // namespace

std::unique_ptr<Penalty> make_les_gpbb(double alpha) {
  return std::make_unique<LesGpbb>(alpha);
}

}  // namespace les::model
