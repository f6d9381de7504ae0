#include <algorithm>
#include <cmath>

#include "list.hpp"

namespace les::model {
namespace {

/// exp(eta) - y eta, less its least value, for y >= 0.
class Poisson final : public Family {
 public:
  explicit Poisson(Response response) : Family(poisson(), std::move(response)), log_y_(rows()) {
    double total_weight = 0;
    for (Index i = 0; i < rows(); ++i) {
      if (y(i) > 0) log_y_[i] = std::log(y(i));
      total_ += weight(i) * y(i);
      total_weight += weight(i);
    }
    if (total_weight > 0) mean_count_ = total_ / total_weight;
  }

  double evaluate(const double* eta, double* residual, Curvature& curvature) const override {
    constexpr double kLeastMean = 1e-10;  // of the count, so that no Newton step is infinite
    constexpr double kLeastCurvature = 1e-22;
    double sum = 0;
    for (Index i = 0; i < rows(); ++i) {
      residual[i] = curvature.diagonal[i] = 0;
      if (weight(i) == 0) continue;
      const Row row = row_at(eta, i);
      sum += weight(i) * row.loss;
      residual[i] = weight(i) * row.error;
      curvature.diagonal[i] =
          weight(i) * std::max({row.mean, kLeastMean * y(i), kLeastCurvature * mean_count_});
    }
    return sum;
  }

  // The Kullback-Leibler divergence of the dual point's means from the fitted ones.
  [[nodiscard]] double dual_excess(const double* eta, double scale) const override {
    double sum = 0;
    for (Index i = 0; i < rows(); ++i) {
      if (weight(i) == 0) continue;
      const Row row = row_at(eta, i);
      const double change = (1 - 1 / scale) * row.error;
      const double mean = row.mean + change;
      if (!(mean > 0)) {
        sum += weight(i) * row.mean;
        continue;
      }
      const double log_ratio =
          change < row.mean ? std::log1p(change / row.mean) : std::log(mean) - link(eta, i);
      sum += weight(i) * (mean * log_ratio - change);
    }
    return sum;
  }

  [[nodiscard]] double loss_unit() const override {
    return std::isnormal(total_) ? std::ldexp(1.0, std::ilogb(total_)) : 1;
  }

  [[nodiscard]] double intercept_step(const double* eta) const override {
    double highest = -HUGE_VAL;
    for (Index i = 0; i < rows(); ++i) highest = weight(i) > 0 ? std::max(highest, link(eta, i)) : highest;
    double sum = 0;
    for (Index i = 0; i < rows(); ++i)
      sum += weight(i) > 0 ? weight(i) * std::exp(link(eta, i) - highest) : 0;
    const double step = std::log(total_ / sum) - highest;
    return std::isfinite(step) ? step : 0;
  }

  // Every count is met, and eta itself, whatever the offsets, takes the other rows' means towards zero.
  [[nodiscard]] bool separates(const double* eta) const override {
    constexpr double kEqual = 1e-9;
    constexpr double kFarBelow = 15;  // a mean that runs away stops near exp(-27) of the counts
    double least_eta = HUGE_VAL;
    double least_link = HUGE_VAL;
    for (Index i = 0; i < rows(); ++i) {
      if (weight(i) == 0 || y(i) == 0) continue;
      if (!(std::abs(link(eta, i) - log_y_[i]) <= kEqual)) return false;
      least_eta = std::min(least_eta, eta[i]);
      least_link = std::min(least_link, log_y_[i]);
    }
    for (Index i = 0; i < rows(); ++i) {
      if (weight(i) == 0 || y(i) > 0) continue;
      const bool vanishes = eta[i] < least_eta - kFarBelow && link(eta, i) < least_link - kFarBelow;
      if (!vanishes) return false;
    }
    return count_in_stratum(0) > 0 && count_in_stratum(1) > 0;
  }

  // Only rows without a count can gain for ever, as their means fall.
  [[nodiscard]] bool recedes(const double* direction, double slack) const override {
    bool gains = false;
    for (Index i = 0; i < rows(); ++i) {
      if (weight(i) == 0) continue;
      if (!(direction[i] <= slack) || (y(i) > 0 && direction[i] < -slack)) return false;
      gains = gains || direction[i] < -slack;
    }
    return gains;
  }

  [[nodiscard]] int stratum(Index row) const override { return y(row) > 0 ? 1 : 0; }
  [[nodiscard]] double predict(const double* eta, Index row) const override {
    return std::exp(link(eta, row));
  }

 private:
  struct Row {
    double mean;
    double error;  // y less the mean
    double loss;
  };

  // From the log of mean / y, so that a close fit to a large count keeps its digits.
  [[nodiscard]] Row row_at(const double* eta, Index i) const {
    const double excess = link(eta, i) - log_y_[i];
    if (y(i) > 0 && std::abs(excess) < 1) {
      const double relative = std::expm1(excess);
      return {y(i) * (1 + relative), -y(i) * relative, y(i) * (relative - excess)};
    }
    const double mean = std::exp(link(eta, i));
    return {mean, y(i) - mean, mean - y(i) * (1 + excess)};
  }

  void add_scores(const double* eta, Scores& scores) const override {
    scores.squared_error = squared_error(eta);
  }

  std::vector<double> log_y_;  // 0 for no count
  double total_ = 0;           // of the weighted counts
  double mean_count_ = 0;
};

}  // namespace

const FamilyTraits& poisson() {
  static constexpr std::array kMeasures{kDeviance};
  static constexpr FamilyTraits kTraits{.name = "poisson",
                                        .values = FamilyTraits::Values::kCounts,
                                        .predictor_scale = 1,
                                        .strata = FamilyTraits::Strata::kSecondNeeded,
                                        .measures = kMeasures,
                                        .needs = "counts above 0",
                                        .separation = "fit every count exactly, the zeros too",
                                        .effect = "rate ratio",
                                        .meaning = "Poisson: the log of the mean count",
                                        .make = make_family<Poisson>};
  return kTraits;
}

}  // namespace les::model
