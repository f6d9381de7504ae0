#pragma once

#include <span>

#include "les/model/catalog.hpp"
#include "les/parallel/index.hpp"

namespace les::model {

/// A response with the weights of its rows.
struct Response {
  std::span<const double> y;
  std::span<const double> weights;
};

/// Half the weighted deviance, sum w_i l(y_i, eta_i), as a function of the linear predictor eta.
class Loss {
 public:
  virtual ~Loss() = default;

  /// Whether the curvature is constant, so that one quadratic model is exact.
  [[nodiscard]] virtual bool quadratic() const = 0;
  /// The predicted response.
  [[nodiscard]] virtual double mean(double eta) const = 0;
  /// The natural size of eta, whose inverse is alpha's unit.
  [[nodiscard]] virtual double predictor_scale(double response_sd) const = 0;
  /// Returns the loss. Writes minus its derivative, and its second derivative, in each eta_i.
  virtual double evaluate(Response response, const double* eta, double* residual,
                          double* curvature) const = 0;
  /// The loss's part of the duality gap when the dual point is the residual over `scale`: by how much
  /// loss + conjugate exceeds their pairing. Zero for a scale of 1.
  [[nodiscard]] virtual double dual_excess(Response response, const double* eta, double scale) const = 0;
  /// Whether eta, scaled up, would drive the loss to zero, so that only the penalty keeps the fit finite.
  [[nodiscard]] virtual bool separates(Response /*response*/, const double* /*eta*/) const { return false; }
  /// Whether moving eta along `direction` lowers the loss for ever, so that it has no minimum. Entries within
  /// `slack` of zero count as zero.
  [[nodiscard]] virtual bool recedes(Response /*response*/, const double* /*direction*/,
                                     double /*slack*/) const {
    return false;
  }
};

const Loss& gaussian_loss();
const Loss& binomial_loss();

inline const Loss& loss_of(Family family) {
  return family == Family::kBinomial ? binomial_loss() : gaussian_loss();
}

}  // namespace les::model
