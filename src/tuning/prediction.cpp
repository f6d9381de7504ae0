#include "les/tuning/prediction.hpp"

#include <cmath>
#include <numeric>
#include <unordered_map>

#include "les/data/dense.hpp"
#include "les/parallel/phase.hpp"
#include "les/solver/training_set.hpp"

namespace les::tuning {
namespace {

using Submatrix = data::dense::Submatrix<double>;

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
                     std::span<const solver::Fit> fits, Submatrix eta) {
  constexpr Index kAtOnce = 64;
  const std::vector<Used> used = used_columns(dataset.partition, fits);
  std::unordered_map<Index, Index> place;
  for (Index c = 0; c < std::ssize(used); ++c) place[dataset.partition.features[used[c].column]] = c;
  std::vector<double> coefficient_store;
  const Submatrix coefficients = data::dense::as_matrix(coefficient_store, std::ssize(used), eta.columns);
  for (Index k = 0; k < eta.columns; ++k) {
    for (std::size_t c = 0; c < fits[k].features.size(); ++c) {
      if (const auto at = place.find(fits[k].features[c]); at != place.end())
        coefficients(at->second, k) = fits[k].values[c];
    }
  }
  std::vector<double> column_store;
  for (Index first = 0; first < std::ssize(used); first += kAtOnce) {
    const Submatrix columns =
        data::dense::as_matrix(column_store, eta.rows, std::min(kAtOnce, std::ssize(used) - first));
    for (Index c = 0; c < columns.columns; ++c) {
      const Index j = used[first + c].column;
      dataset.x->read_rows(j, rows, imputation.columns[j], &columns(0, c));
    }
    const Index from = used[first].first_fit;
    data::dense::multiply_add(data::dense::Op::kPlain, columns,
                              coefficients.part(first, from, columns.columns, eta.columns - from),
                              eta.part(0, from, eta.rows, eta.columns - from));
  }
}

// The entries of `values`, which go with `rows`, for some of those rows.
std::vector<double> restricted(std::span<const double> values, std::span<const Index> rows,
                               std::span<const Index> some) {
  std::vector<double> part;
  part.reserve(some.size());
  for (std::size_t i = 0; part.size() < some.size(); ++i) {
    if (rows[i] == some[part.size()]) part.push_back(values[i]);
  }
  return part;
}

}  // namespace

std::vector<Index> all_rows(const data::Dataset& dataset) {
  std::vector<Index> rows(dataset.n_rows());
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

void Predictor::for_each_eta(std::span<const Index> rows, std::span<const solver::Fit> fits,
                             const std::function<void(std::span<const double>)>& visit) const {
  const parallel::Phase phase(parallel::Phase::kPredict);
  const Index n = std::ssize(rows);
  const Index at_once = std::clamp<Index>((Index{1} << 21) / std::max<Index>(n, 1), 1, 128);
  for (Index first = 0; first < std::ssize(fits); first += at_once) {
    const auto some = fits.subspan(first, std::min(at_once, std::ssize(fits) - first));
    std::vector<double> store;
    add_own_columns(dataset_, rows, imputation_, some, data::dense::as_matrix(store, n, std::ssize(some)));
    team_.sum(store);
    for (Index k = 0; k < std::ssize(some); ++k) {
      const auto eta = std::span(store).subspan(k * n, n);
      for (double& value : eta) value += some[k].intercept;
      for (std::size_t c = 0; c < some[k].covariates.size(); ++c) {
        for (Index i = 0; i < n; ++i) {
          const double value = dataset_.covariates[c][rows[i]];
          eta[i] += some[k].covariates[c] * (std::isnan(value) ? imputation_.covariates[c] : value);
        }
      }
      visit(eta);
    }
  }
}

Predictor::Predictions Predictor::predict(std::span<const Index> rows, const solver::Fit& fit) const {
  const auto family = solver::bind_family(family_, dataset_, rows);
  Predictions predictions;
  for_each_eta(rows, {&fit, 1}, [&](std::span<const double> eta) {
    for (Index i = 0; i < std::ssize(eta); ++i) {
      predictions.links.push_back(family->link(eta.data(), i));
      predictions.responses.push_back(family->predict(eta.data(), i));
    }
  });
  return predictions;
}

// The choice rests on the null model alone, so the same rows are left out at every lambda.
std::vector<Index> Predictor::without_refuted(const std::vector<Index>& rows) const {
  constexpr double kSettled = 1;
  constexpr double kSameLevel = 1e-3;
  if (!runaway_) return rows;
  std::vector<double> travel;
  for_each_eta(rows, {&*runaway_, 1}, [&](auto eta) { travel.assign(eta.begin(), eta.end()); });
  team_.broadcast(travel);
  const auto family = solver::bind_family(family_, dataset_, rows);
  if (family->recedes(travel.data(), kSettled)) return rows;
  // Without an intercept only differences count, and the typical event is not settled.
  std::vector<double> of_events;
  for (Index i = 0; i < std::ssize(rows) && !family_.has_intercept; ++i) {
    if (family->stratum(i) == 1) of_events.push_back(travel[i]);
  }
  std::ranges::sort(of_events);
  const double level = of_events.empty() ? 0 : of_events[of_events.size() / 2];
  // Minus infinity suits a control, a count of 0 or a censored row. Infinity suits only a case.
  const bool has_cases = family_.strata == model::FamilyTraits::Strata::kBothNeeded;
  std::vector<double> refuted;
  for (Index i = 0; i < std::ssize(rows); ++i) {
    const bool is_second = family->stratum(i) == 1;
    if (is_second ? travel[i] < level - kSettled || (!has_cases && travel[i] > level + kSettled)
                  : travel[i] > level + kSettled)
      refuted.push_back(travel[i]);
  }
  std::ranges::sort(refuted);
  // A refuted level goes whole, since the rows that it gets right would flatter the score.
  std::vector<Index> left;
  for (Index i = 0; i < std::ssize(rows); ++i) {
    const auto nearest = std::ranges::lower_bound(refuted, travel[i] - kSameLevel);
    if (nearest == refuted.end() || !(*nearest <= travel[i] + kSameLevel)) left.push_back(rows[i]);
  }
  return left;
}

std::vector<model::Scores> Predictor::score(std::span<const Index> rows,
                                            std::span<const solver::Fit> fits) const {
  const std::vector<Index> counted = dataset_.with_weight(rows);
  const auto family = solver::bind_family(family_, dataset_, counted);
  const std::vector<Index> left = without_refuted(counted);
  const auto of_left = left.size() < counted.size() ? solver::bind_family(family_, dataset_, left) : nullptr;
  std::vector<model::Scores> all;
  for_each_eta(counted, fits, [&](std::span<const double> eta) {
    model::Scores& scores = all.emplace_back(family->score(eta.data()));
    if (of_left) scores.deviance = of_left->score(restricted(eta, counted, left).data()).deviance;
  });
  return all;
}

// Verweij and van Houwelingen (1993). As in cv.glmnet, each of the two deviances has weights of mean 1.
std::vector<model::Scores> Predictor::score_fold(std::span<const Index> held_out, std::span<const Index> kept,
                                                 double deviance_weight,
                                                 std::span<const solver::Fit> fits) const {
  if (!family_.rows_interact) return score(held_out, fits);
  const std::vector<Index> inside = dataset_.with_weight(held_out);
  std::vector<Index> every;
  std::ranges::merge(inside, dataset_.with_weight(kept), std::back_inserter(every));
  const std::vector<Index> both = without_refuted(every);
  std::vector<Index> outside;
  std::ranges::set_difference(both, inside, std::back_inserter(outside));
  const auto of_inside = solver::bind_family(family_, dataset_, inside);
  if (both.size() < every.size()) {
    // The weight shrinks with the events that are left to score, and grows as a share of fewer rows.
    const std::vector<double> shares = dataset_.shares(inside);
    double left = 0;
    for (Index i = 0; i < std::ssize(inside); ++i)
      left += std::ranges::binary_search(both, inside[i]) ? shares[i] * of_inside->stratum(i) : 0;
    if (of_inside->deviance_weight() > 0) deviance_weight *= left / of_inside->deviance_weight();
    deviance_weight *= static_cast<double>(every.size()) / static_cast<double>(both.size());
  }
  const auto of_outside = solver::bind_family(family_, dataset_, outside);
  const auto of_both = solver::bind_family(family_, dataset_, both);
  const double kept_share = static_cast<double>(outside.size()) / static_cast<double>(both.size());
  std::vector<model::Scores> all;
  for_each_eta(every, fits, [&](std::span<const double> eta) {
    model::Scores& scores = all.emplace_back(of_inside->score(restricted(eta, every, inside).data()));
    const double added = of_both->loss(restricted(eta, every, both).data()) -
                         kept_share * of_outside->loss(restricted(eta, every, outside).data());
    scores.deviance = std::isfinite(added) ? 2 * added / deviance_weight : HUGE_VAL;
    if (deviance_weight == 0) scores.deviance = model::kNoScore;
  });
  return all;
}

}  // namespace les::tuning
