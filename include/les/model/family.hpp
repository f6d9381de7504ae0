#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "les/model/scores.hpp"
#include "les/parallel/index.hpp"

namespace les::model {

/// What is known of some rows, their features apart. A row of weight zero counts for nothing.
struct Response {
  std::vector<double> y;
  std::vector<double> weights;
  std::vector<double> events{};   ///< none, or 1 where y is the time of an event and 0 where it is censored
  std::vector<double> offsets{};  ///< none, or a known part of each row's linear predictor
};

/// A linear map of the rows, for a loss in which they interact.
class Contrasts {
 public:
  virtual ~Contrasts() = default;
  virtual void apply(double* column) const = 0;
};

/// The loss's Hessian in eta, as C' diag(diagonal) C.
struct Curvature {
  std::vector<double> diagonal;
  std::shared_ptr<const Contrasts> contrasts{};  ///< C; null for the identity
};

class Family;

/// What is known of a family before it has a response.
struct FamilyTraits {
  /// What a reader must find in the response's column.
  enum class Values : std::uint8_t { kNumbers, kClasses, kCounts, kTimes };
  /// Whether folds and splits keep the shares of two strata, and which of them a fit cannot do without.
  enum class Strata : std::uint8_t { kNone, kSecondNeeded, kBothNeeded };

  std::string_view name;
  Values values = Values::kNumbers;
  bool is_least_squares =
      false;                   ///< one quadratic model is exact, and the response may be centred and scaled
  bool has_intercept = true;   ///< else the loss is the same for eta plus any constant
  bool rows_interact = false;  ///< so a fold's deviance is what its rows add to that of the others
  double predictor_scale = 0;  ///< the natural size of eta, whose inverse is alpha's unit; 0 for sd(y)
  Strata strata = Strata::kNone;
  std::span<const Measure> measures;  ///< the deviance first
  std::string_view needs{};           ///< the rows that Family::n_informative counts, in words
  std::string_view separation{};      ///< what Family::separates means, in words
  std::string_view effect{};          ///< what exp(coefficient) is called, if anything
  /// What eta stands for, where that is not plain. Reports fill in {case}, {control} and {event}.
  std::string_view meaning{};
  std::unique_ptr<Family> (*make)(Response);
};

/// A family bound to its response. The loss is half the weighted deviance. Throughout, eta is the linear
/// predictor without the offset, and has an entry for each row.
class Family {
 public:
  virtual ~Family() = default;

  [[nodiscard]] const FamilyTraits& traits() const { return traits_; }
  [[nodiscard]] const Response& response() const { return response_; }
  [[nodiscard]] Index rows() const { return std::ssize(response_.y); }

  /// Returns the loss, and writes minus its gradient and its Hessian. The diagonal must have room.
  virtual double evaluate(const double* eta, double* residual, Curvature& curvature) const = 0;
  [[nodiscard]] double loss(const double* eta) const;
  /// The loss's part of the duality gap when the dual point is the residual over `scale`: at least by how
  /// much loss + conjugate exceeds their pairing. Zero for a scale of 1.
  [[nodiscard]] virtual double dual_excess(const double* eta, double scale) const = 0;
  /// The power of two by which to divide the weights, so that the loss's curvature is near 1.
  [[nodiscard]] virtual double loss_unit() const { return 1; }
  /// What to add to eta for the best intercept, where that has a closed form and Newton's steps would crawl.
  [[nodiscard]] virtual double intercept_step(const double* /*eta*/) const { return 0; }
  /// Whether eta, scaled up, would drive the loss to zero, so that only the penalty keeps the fit finite.
  [[nodiscard]] virtual bool separates(const double* /*eta*/) const { return false; }
  /// Whether moving eta along `direction` lowers the loss for ever, so that it has no minimum. Entries within
  /// `slack` of zero count as zero.
  [[nodiscard]] virtual bool recedes(const double* /*direction*/, double /*slack*/) const { return false; }

  /// The rows that have weight, and that the loss does not depend on all the same.
  [[nodiscard]] virtual std::vector<Index> idle_rows() const { return {}; }
  /// 0 or 1.
  [[nodiscard]] virtual int stratum(Index /*row*/) const { return 0; }
  /// How many rows with weight are of the scarce kind that a fit needs.
  [[nodiscard]] virtual Index n_informative() const;
  /// The weight over which a mean deviance is taken.
  [[nodiscard]] virtual double deviance_weight() const { return 1; }

  /// The whole linear predictor.
  [[nodiscard]] double link(const double* eta, Index row) const {
    return response_.offsets.empty() ? eta[row] : eta[row] + response_.offsets[row];
  }
  /// What is predicted: a mean, a probability or a relative risk.
  [[nodiscard]] virtual double predict(const double* eta, Index row) const = 0;
  /// For weights that sum to 1. The worst scores when some eta is not finite.
  [[nodiscard]] Scores score(const double* eta) const;

 protected:
  Family(const FamilyTraits& traits, Response response);
  [[nodiscard]] double y(Index row) const { return response_.y[row]; }
  [[nodiscard]] double weight(Index row) const { return response_.weights[row]; }
  [[nodiscard]] Index count_in_stratum(int which) const;
  [[nodiscard]] double squared_error(const double* eta) const;
  /// Beside the deviance.
  virtual void add_scores(const double* eta, Scores& scores) const = 0;

 private:
  const FamilyTraits& traits_;
  Response response_;
};

template <class Kind>
std::unique_ptr<Family> make_family(Response response) {
  return std::make_unique<Kind>(std::move(response));
}

/// The default first.
std::span<const FamilyTraits* const> all_families();
/// These throw InputError, listing the names, for an unknown one.
const FamilyTraits& family_traits(std::string_view name);
const Measure& measure_of(const FamilyTraits& family, std::string_view name);

}  // namespace les::model
