#include "les/model/loss.hpp"

namespace les::model {
namespace {

/// (y - eta)^2 / 2.
class Gaussian final : public Loss {
 public:
  [[nodiscard]] bool quadratic() const override { return true; }
  [[nodiscard]] double mean(double eta) const override { return eta; }
  [[nodiscard]] double predictor_scale(double response_sd) const override { return response_sd; }

  double evaluate(Response response, const double* eta, double* residual, double* curvature) const override {
    const Index n = std::ssize(response.y);
    double squares = 0;
#pragma omp simd reduction(+ : squares)
    for (Index i = 0; i < n; ++i) {
      const double error = response.y[i] - eta[i];
      residual[i] = response.weights[i] * error;
      curvature[i] = response.weights[i];
      squares += response.weights[i] * error * error;
    }
    return squares / 2;
  }

  [[nodiscard]] double dual_excess(Response response, const double* eta, double scale) const override {
    double squares = 0;
    for (Index i = 0; i < std::ssize(response.y); ++i) {
      squares += response.weights[i] * (response.y[i] - eta[i]) * (response.y[i] - eta[i]);
    }
    return squares / 2 * (1 - 1 / scale) * (1 - 1 / scale);
  }
};

}  // namespace

const Loss& gaussian_loss() {
  static const Gaussian loss;
  return loss;
}

}  // namespace les::model
