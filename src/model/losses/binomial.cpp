#include <algorithm>
#include <cmath>
#include <numbers>

#include "les/model/loss.hpp"

namespace les::model {
namespace {

/// log(1 + exp(eta)) - y eta, for y in {0, 1}.
class Binomial final : public Loss {
 public:
  [[nodiscard]] bool quadratic() const override { return false; }
  [[nodiscard]] double mean(double eta) const override { return 1 / (1 + std::exp(-eta)); }
  // That of the logistic distribution, however rare the cases are.
  [[nodiscard]] double predictor_scale(double /*response_sd*/) const override {
    return std::numbers::pi / std::numbers::sqrt3;
  }

  double evaluate(Response response, const double* eta, double* residual, double* curvature) const override {
    double sum = 0;
    for (Index i = 0; i < std::ssize(response.y); ++i) {
      const double weight = response.weights[i];
      const double sign = 2 * response.y[i] - 1;
      const Row row(sign * eta[i]);
      sum += weight * row.loss;
      residual[i] = weight * sign * row.wrong;
      // Above zero, so that no Newton step is infinite. A row that is plainly right must weigh next to
      // nothing, or an outlier there would hide what its column does in the others.
      curvature[i] = weight * std::max(row.wrong * std::max(1 - row.wrong, 1e-10), 1e-22);
    }
    return sum;
  }

  // The Kullback-Leibler divergence of the dual point's probabilities from the fitted ones.
  [[nodiscard]] double dual_excess(Response response, const double* eta, double scale) const override {
    const double log_scale = std::log(scale);
    double sum = 0;
    for (Index i = 0; i < std::ssize(response.y); ++i) {
      const Row row((2 * response.y[i] - 1) * eta[i]);
      const double wrong = row.wrong / scale;
      const double right = wrong < 1 ? (1 - wrong) * (std::log1p(-wrong) + row.loss) : 0;
      sum += response.weights[i] * (right - wrong * log_scale);
    }
    return sum;
  }

  [[nodiscard]] bool separates(Response response, const double* eta) const override {
    for (Index i = 0; i < std::ssize(response.y); ++i) {
      if (response.weights[i] > 0 && (2 * response.y[i] - 1) * eta[i] <= 0) return false;
    }
    return true;
  }

  [[nodiscard]] bool recedes(Response response, const double* direction, double slack) const override {
    bool gains = false;
    for (Index i = 0; i < std::ssize(response.y); ++i) {
      if (response.weights[i] == 0) continue;
      const double margin = (2 * response.y[i] - 1) * direction[i];
      if (!(margin >= -slack)) return false;
      gains = gains || margin > slack;
    }
    return gains;
  }

 private:
  struct Row {
    /// `margin` is eta, signed towards the row's own class.
    explicit Row(double margin) {
      const double small = std::exp(-std::abs(margin));
      loss = std::log1p(small) + std::max(0.0, -margin);
      wrong = (margin > 0 ? small : 1) / (1 + small);
    }
    double loss;
    double wrong;  // the probability of the other class
  };
};

}  // namespace

const Loss& binomial_loss() {
  static const Binomial loss;
  return loss;
}

}  // namespace les::model
