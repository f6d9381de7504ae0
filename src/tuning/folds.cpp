#include "les/tuning/folds.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <numeric>

#include "les/data/random.hpp"
#include "les/parallel/error.hpp"

namespace les::tuning {
namespace {

std::vector<Index> deal_folds(const data::Dataset& dataset, std::span<const Index> rows, bool stratified,
                              const Plan& plan) {
  if (plan.folds < 2 || plan.folds > std::ssize(rows)) {
    throw InputError(
        fmt::format("--folds: {} training rows cannot make {} folds; ask for fewer, or use another --tune",
                    rows.size(), plan.folds));
  }
  std::vector<Index> order(rows.size());
  std::iota(order.begin(), order.end(), 0);
  data::Random(plan.seed, data::Purpose::kFolds).shuffle(order);
  if (stratified) std::ranges::stable_sort(order, {}, [&](Index i) { return dataset.y[rows[i]]; });
  std::vector<Index> ids(rows.size());
  for (Index i = 0; i < std::ssize(order); ++i) ids[order[i]] = i % plan.folds;
  return ids;
}

// Some of the user's folds may have no training row.
std::vector<Index> given_folds(std::span<const Index> rows, const Plan& plan) {
  std::map<Index, Index> renumbered;
  for (const Index row : rows) renumbered[plan.fold_ids[row]] = 0;
  if (renumbered.size() < 2)
    throw InputError("--fold-ids: the training rows are all in one fold; give at least two");
  Index next = 0;
  for (auto& entry : renumbered) entry.second = next++;
  std::vector<Index> ids;
  for (const Index row : rows) ids.push_back(renumbered[plan.fold_ids[row]]);
  return ids;
}

}  // namespace

bool has_both_classes(const data::Dataset& dataset, std::span<const Index> rows) {
  const auto has = [&](double label) {
    return std::ranges::any_of(rows, [&](Index i) { return dataset.y[i] == label && dataset.weight(i) > 0; });
  };
  return has(0) && has(1);
}

Folds::Folds(const data::Dataset& dataset, std::span<const Index> rows, model::Family family,
             const Plan& plan)
    : rows_(rows) {
  const bool has_classes = family == model::Family::kBinomial;
  ids_ = plan.fold_ids.empty() ? deal_folds(dataset, rows, has_classes, plan) : given_folds(rows, plan);
  weights_.resize(std::ranges::max(ids_) + 1);
  for (std::size_t i = 0; i < rows.size(); ++i) weights_[ids_[i]] += dataset.weight(rows[i]);
  for (Index fold = 0; has_classes && fold < size(); ++fold) {
    if (has_both_classes(dataset, kept(fold))) continue;
    throw InputError(
        fmt::format("cross-validation: all rows of one class of '{}' are in a single fold; spread them over "
                    "two folds, or use --tune bic",
                    dataset.schema.response));
  }
}

std::vector<Index> Folds::select(Index fold, bool inside) const {
  std::vector<Index> rows;
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    if ((ids_[i] == fold) == inside) rows.push_back(rows_[i]);
  }
  return rows;
}

Folds::Summary Folds::summarize(std::span<const double> values) const {
  const auto average = [&](auto term) {
    double sum = 0;
    double weight = 0;
    for (Index fold = 0; fold < size(); ++fold) {
      if (std::isnan(values[fold]) || weights_[fold] == 0) continue;
      sum += weights_[fold] * term(values[fold]);
      weight += weights_[fold];
    }
    return sum / weight;
  };
  const auto count =
      static_cast<double>(std::ranges::count_if(values, [](double value) { return !std::isnan(value); }));
  const double mean = average([](double value) { return value; });
  return {mean,
          std::sqrt(average([&](double value) { return (value - mean) * (value - mean); }) / (count - 1))};
}

}  // namespace les::tuning
