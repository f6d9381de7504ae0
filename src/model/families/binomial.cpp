#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "list.hpp"

namespace les::model {
namespace {

/// log(1 + exp(eta)) - y eta, for y in {0, 1}.
class Binomial final : public Family {
 public:
  explicit Binomial(Response response) : Family(binomial(), std::move(response)) {}

  double evaluate(const double* eta, double* residual, Curvature& curvature) const override {
    double sum = 0;
    for (Index i = 0; i < rows(); ++i) {
      const double sign = 2 * y(i) - 1;
      const Row row(sign * link(eta, i));
      sum += weight(i) * row.loss;
      residual[i] = weight(i) * sign * row.wrong;
      // Above zero, so that no Newton step is infinite. A row that is plainly right must weigh next to
      // nothing, or an outlier there would hide what its column does in the others.
      curvature.diagonal[i] = weight(i) * std::max(row.wrong * std::max(1 - row.wrong, 1e-10), 1e-22);
    }
    return sum;
  }

  // The Kullback-Leibler divergence of the dual point's probabilities from the fitted ones.
  [[nodiscard]] double dual_excess(const double* eta, double scale) const override {
    const double log_scale = std::log(scale);
    double sum = 0;
    for (Index i = 0; i < rows(); ++i) {
      const Row row((2 * y(i) - 1) * link(eta, i));
      const double wrong = row.wrong / scale;
      const double right = wrong < 1 ? (1 - wrong) * (std::log1p(-wrong) + row.loss) : 0;
      sum += weight(i) * (right - wrong * log_scale);
    }
    return sum;
  }

  [[nodiscard]] bool separates(const double* eta) const override {
    for (Index i = 0; i < rows(); ++i) {
      if (weight(i) > 0 && (2 * y(i) - 1) * eta[i] <= 0) return false;
    }
    return true;
  }

  [[nodiscard]] bool recedes(const double* direction, double slack) const override {
    bool gains = false;
    for (Index i = 0; i < rows(); ++i) {
      if (weight(i) == 0) continue;
      const double margin = (2 * y(i) - 1) * direction[i];
      if (!(margin >= -slack)) return false;
      gains = gains || margin > slack;
    }
    return gains;
  }

  [[nodiscard]] int stratum(Index row) const override { return y(row) > 0 ? 1 : 0; }
  [[nodiscard]] double predict(const double* eta, Index row) const override {
    return 1 / (1 + std::exp(-link(eta, row)));
  }

 private:
  void add_scores(const double* eta, Scores& scores) const override {
    scores.squared_error = squared_error(eta);
    scores.misclassification = 0;
    std::vector<double> links(rows());
    for (Index i = 0; i < rows(); ++i) {
      links[i] = link(eta, i);
      scores.misclassification += (links[i] > 0) != (y(i) > 0) ? weight(i) : 0;
    }
    scores.concordance = area_under_curve(links);
  }

  // The chance that a case outranks a control, ties counting half.
  [[nodiscard]] double area_under_curve(const std::vector<double>& links) const {
    std::vector<Index> order(rows());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](Index i) { return links[i]; });
    double area = 0;
    double cases = 0;
    double controls = 0;
    for (std::size_t begin = 0, end = 0; begin < order.size(); begin = end) {
      double tied_cases = 0;
      double tied_controls = 0;
      for (; end < order.size() && (end == begin || links[order[end]] == links[order[begin]]); ++end)
        (y(order[end]) > 0 ? tied_cases : tied_controls) += weight(order[end]);
      area += tied_cases * (controls + tied_controls / 2);
      cases += tied_cases;
      controls += tied_controls;
    }
    return area / (cases * controls);
  }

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

const FamilyTraits& binomial() {
  static constexpr std::array kMeasures{
      kDeviance,
      Measure{"misclassification", "misclassification", "misclassification", &Scores::misclassification},
      Measure{"auc", "auc", "AUC", &Scores::concordance}};
  static constexpr FamilyTraits kTraits{
      .name = "binomial",
      .values = FamilyTraits::Values::kClasses,
      .predictor_scale =
          std::numbers::pi / std::numbers::sqrt3,  // the logistic's sd, however rare the cases are
      .strata = FamilyTraits::Strata::kBothNeeded,
      .measures = kMeasures,
      .needs = "rows of each class",
      .separation = "separate the classes",
      .effect = "odds ratio",
      .meaning = "Binomial: the log odds of the case '{case}' against '{control}'",
      .make = make_family<Binomial>};
  return kTraits;
}

}  // namespace les::model
