#include "list.hpp"

namespace les::model {
namespace {

/// (y - eta)^2 / 2.
class Gaussian final : public Family {
 public:
  explicit Gaussian(Response given) : Family(gaussian(), std::move(given)), target_(response().y) {
    for (std::size_t i = 0; i < response().offsets.size(); ++i) target_[i] -= response().offsets[i];
  }

  double evaluate(const double* eta, double* residual, Curvature& curvature) const override {
    const Index n = rows();
    const double* target = target_.data();
    const double* weights = response().weights.data();
    double* diagonal = curvature.diagonal.data();
    double squares = 0;
#pragma omp simd reduction(+ : squares)
    for (Index i = 0; i < n; ++i) {
      const double error = target[i] - eta[i];
      residual[i] = weights[i] * error;
      diagonal[i] = weights[i];
      squares += weights[i] * error * error;
    }
    return squares / 2;
  }

  [[nodiscard]] double dual_excess(const double* eta, double scale) const override {
    double squares = 0;
    for (Index i = 0; i < rows(); ++i) squares += weight(i) * (target_[i] - eta[i]) * (target_[i] - eta[i]);
    return squares / 2 * (1 - 1 / scale) * (1 - 1 / scale);
  }

  [[nodiscard]] double predict(const double* eta, Index row) const override {
    return link(eta, row);
  }

 private:
  void add_scores(const double* /*eta*/, Scores& scores) const override {
    scores.squared_error = scores.deviance;
  }

  std::vector<double> target_;  // y less the offset
};

}  // namespace

const FamilyTraits& gaussian() {
  static constexpr std::array kMeasures{
      Measure{"deviance", "deviance", "mean squared error", &Scores::deviance}};
  static constexpr FamilyTraits kTraits{.name = "gaussian",
                                        .is_least_squares = true,
                                        .measures = kMeasures,
                                        .needs = "rows",
                                        .make = make_family<Gaussian>};
  return kTraits;
}

}  // namespace les::model
