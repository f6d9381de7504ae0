#include "les/tuning/scores.hpp"

#include <cmath>
#include <limits>
#include <numeric>
#include <unordered_map>

#include "les/data/dense.hpp"
#include "les/model/loss.hpp"
#include "les/parallel/phase.hpp"

namespace les::tuning {
namespace {

using DenseBlock = data::dense::Block<double>;

struct Used {
  Index column;
  Index first_fit;
};

// In the order of the first fit that uses each, so that earlier fits can be left out of a product.
std::vector<Used> used_columns(const data::Partition& partition, std::span<const solver::Fit> fits) {
  std::vector<bool> is_used;
  std::unordered_map<Index, Index> first_fit;
  for (Index k = 0; k < std::ssize(fits); ++k) {
    for (const Index feature : fits[k].features) {
      if (feature >= std::ssize(is_used)) is_used.resize(fits[k].features.back() + 1);
      if (!is_used[feature]) first_fit[feature] = k;
      is_used[feature] = true;
    }
  }
  std::vector<Used> used;
  for (Index j = 0; j < partition.n_columns(); ++j) {
    const Index feature = partition.features[j];
    if (feature < std::ssize(is_used) && is_used[feature]) used.push_back({j, first_fit[feature]});
  }
  std::ranges::stable_sort(used, {}, &Used::first_fit);
  return used;
}

// eta += X b for this rank's columns, a few columns at a time so that X is not copied.
void add_own_columns(const data::Dataset& dataset, std::span<const Index> rows, const Imputation& imputation,
                     std::span<const solver::Fit> fits, DenseBlock eta) {
  constexpr Index kAtOnce = 64;
  const std::vector<Used> used = used_columns(dataset.partition, fits);
  std::unordered_map<Index, Index> place;
  for (Index c = 0; c < std::ssize(used); ++c) place[dataset.partition.features[used[c].column]] = c;
  std::vector<double> coefficient_store;
  const DenseBlock coefficients = data::dense::block(coefficient_store, std::ssize(used), eta.columns);
  for (Index k = 0; k < eta.columns; ++k) {
    for (std::size_t c = 0; c < fits[k].features.size(); ++c) {
      if (const auto at = place.find(fits[k].features[c]); at != place.end())
        coefficients(at->second, k) = fits[k].values[c];
    }
  }
  std::vector<double> column_store;
  for (Index first = 0; first < std::ssize(used); first += kAtOnce) {
    const DenseBlock columns =
        data::dense::block(column_store, eta.rows, std::min(kAtOnce, std::ssize(used) - first));
    for (Index c = 0; c < columns.columns; ++c) {
      const Index j = used[first + c].column;
      dataset.x.read_rows(j, rows, imputation.columns[j], &columns(0, c));
    }
    const Index from = used[first].first_fit;
    data::dense::multiply_add(data::dense::Op::kPlain, columns,
                              coefficients.part(first, from, columns.columns, eta.columns - from),
                              eta.part(0, from, eta.rows, eta.columns - from));
  }
}

// The chance that a case outranks a control, ties counting half.
double area_under_curve(model::Response response, std::span<const double> eta) {
  std::vector<std::size_t> order(eta.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t i) { return eta[i]; });
  double area = 0;
  double cases = 0;
  double controls = 0;
  for (std::size_t begin = 0, end = 0; begin < order.size(); begin = end) {
    double tied_cases = 0;
    double tied_controls = 0;
    for (; end < order.size() && (end == begin || eta[order[end]] == eta[order[begin]]); ++end) {
      (response.y[order[end]] > 0 ? tied_cases : tied_controls) += response.weights[order[end]];
    }
    area += tied_cases * (controls + tied_controls / 2);
    cases += tied_cases;
    controls += tied_controls;
  }
  return area / (cases * controls);
}

}  // namespace

std::vector<Index> all_rows(const data::Dataset& dataset) {
  std::vector<Index> rows(dataset.n_rows());
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

void for_predictions(const parallel::Team& team, const data::Dataset& dataset, std::span<const Index> rows,
                     const Imputation& imputation, std::span<const solver::Fit> fits,
                     const std::function<void(std::span<const double>)>& visit) {
  const parallel::Phase phase(parallel::Phase::kPredict);
  const Index n = std::ssize(rows);
  const Index at_once = std::clamp<Index>((Index{1} << 21) / std::max<Index>(n, 1), 1, 128);
  for (Index first = 0; first < std::ssize(fits); first += at_once) {
    const auto some = fits.subspan(first, std::min(at_once, std::ssize(fits) - first));
    std::vector<double> store;
    add_own_columns(dataset, rows, imputation, some, data::dense::block(store, n, std::ssize(some)));
    team.sum(store);
    for (Index k = 0; k < std::ssize(some); ++k) {
      const auto eta = std::span(store).subspan(k * n, n);
      for (double& value : eta) value += some[k].intercept;
      for (std::size_t c = 0; c < some[k].covariates.size(); ++c) {
        for (Index i = 0; i < n; ++i) {
          const double value = dataset.covariates[c][rows[i]];
          eta[i] += some[k].covariates[c] * (std::isnan(value) ? imputation.covariates[c] : value);
        }
      }
      visit(eta);
    }
  }
}

std::vector<Scores> score_fits(const parallel::Team& team, const data::Dataset& dataset,
                               std::span<const Index> rows, const Imputation& imputation,
                               model::Family family, std::span<const solver::Fit> fits) {
  const std::vector<Index> counted = dataset.with_weight(rows);
  const std::vector<double> weights = dataset.shares(counted);
  std::vector<double> y(counted.size());
  std::ranges::transform(counted, y.begin(), [&](Index i) { return dataset.y[i]; });
  const model::Loss& loss = model::loss_of(family);
  std::vector<double> residual(y.size());
  std::vector<double> curvature(y.size());
  std::vector<Scores> all;
  for_predictions(team, dataset, counted, imputation, fits, [&](std::span<const double> eta) {
    Scores& scores = all.emplace_back();
    if (counted.empty()) return;
    if (!std::ranges::all_of(eta, [](double value) { return std::isfinite(value); })) {
      // The worst scores, since a fold without any would be left out of the mean.
      constexpr double kInfinite = std::numeric_limits<double>::infinity();
      scores = {kInfinite, kInfinite, 1, 0};
      return;
    }
    scores.squared_error = scores.deviance =
        2 * loss.evaluate({y, weights}, eta.data(), residual.data(), curvature.data());
    if (family != model::Family::kBinomial) return;
    scores.squared_error = scores.misclassification = 0;
    for (std::size_t i = 0; i < y.size(); ++i) {
      scores.squared_error += weights[i] * std::pow(y[i] - loss.mean(eta[i]), 2);
      scores.misclassification += (eta[i] > 0) != (y[i] > 0) ? weights[i] : 0;
    }
    scores.auc = area_under_curve({y, weights}, eta);
  });
  return all;
}

}  // namespace les::tuning
