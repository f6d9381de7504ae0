#include "les/tuning/folds.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <numeric>

#include "les/data/dense.hpp"
#include "les/data/random.hpp"
#include "les/parallel/error.hpp"

namespace les::tuning {

Index rarer_class_size(const data::Dataset& dataset, std::span<const Index> rows) {
  const auto count = [&](double label) {
    return std::ranges::count_if(rows,
                                 [&](Index i) { return dataset.y[i] == label && dataset.weight(i) > 0; });
  };
  return std::min(count(0), count(1));
}

Folds::Folds(const data::Dataset& dataset, std::span<const Index> rows, model::Family family,
             const Plan& plan)
    : rows_(rows.begin(), rows.end()), ids_(rows.size(), kNoFold) {
  const bool has_classes = family == model::Family::kBinomial;
  const std::vector<Index> dealt =
      plan.conventions == Conventions::kFirst ? rows_ : dataset.with_weight(rows);
  const std::vector<Index> ids =
      plan.fold_ids.empty() ? deal(dataset, dealt, has_classes, plan) : take_given(dealt, plan);
  const std::vector<double> shares = dataset.shares(dealt);
  weights_.resize(names_.size());
  for (std::size_t i = 0, at = 0; i < dealt.size(); ++i) {
    while (rows_[at] != dealt[i]) ++at;
    ids_[at] = ids[i];
    weights_[ids[i]] += shares[i];
  }
  if (has_classes) check_classes(dataset, plan);
}

std::vector<Index> Folds::deal(const data::Dataset& dataset, std::span<const Index> rows, bool stratified,
                               const Plan& plan) {
  if (plan.folds < 2 || plan.folds > std::ssize(rows)) {
    throw InputError(
        fmt::format("--folds: {} training rows cannot make {} folds; ask for fewer, or use --choose bic",
                    rows.size(), plan.folds));
  }
  std::vector<Index> order(rows.size());
  std::iota(order.begin(), order.end(), 0);
  data::Random(plan.seed, data::Purpose::kFolds).shuffle(order);
  if (stratified) std::ranges::stable_sort(order, {}, [&](Index i) { return dataset.y[rows[i]]; });
  std::vector<Index> ids(rows.size());
  for (Index i = 0; i < std::ssize(order); ++i) ids[order[i]] = i % plan.folds;
  for (Index fold = 0; fold < plan.folds; ++fold) names_.push_back(std::to_string(fold));
  return ids;
}

// Some of the user's folds may have no training row.
std::vector<Index> Folds::take_given(std::span<const Index> rows, const Plan& plan) {
  std::map<Index, Index> renumbered;
  for (const Index row : rows) renumbered[plan.fold_ids[row]] = 0;
  if (renumbered.size() < 2)
    throw InputError("--fold-ids: the training rows are all in one fold; give at least two");
  for (auto& [given, id] : renumbered) {
    id = std::ssize(names_);
    names_.push_back(plan.fold_names.empty() ? std::to_string(given) : plan.fold_names[given]);
  }
  std::vector<Index> ids;
  for (const Index row : rows) ids.push_back(renumbered[plan.fold_ids[row]]);
  return ids;
}

void Folds::check_classes(const data::Dataset& dataset, const Plan& plan) {
  const Index rarer = rarer_class_size(dataset, rows_);
  if (rarer < 2) {
    throw InputError(
        fmt::format("cross-validation needs at least 2 rows of each class of '{}', and one class has {}; use "
                    "--choose bic",
                    dataset.schema.response, rarer));
  }
  for (Index fold = 0; fold < size(); ++fold) {
    if (rarer_class_size(dataset, kept(fold)) == 0) {
      throw InputError(
          fmt::format("cross-validation: all rows of one class of '{}' are in fold {}; spread them over more "
                      "folds, or use "
                      "--choose bic",
                      dataset.schema.response, name(fold)));
    }
    if (plan.measure == Measure::kAuc && rarer_class_size(dataset, held_out(fold)) == 0) ++n_unscored_;
  }
  if (size() - n_unscored_ >= 2) return;
  throw InputError(fmt::format(
      "--measure auc needs both classes of '{}' in a fold, and {} of the {} folds have only one; use at most "
      "--folds {}, or --measure deviance",
      dataset.schema.response, n_unscored_, size(), rarer));
}

std::vector<Index> Folds::select(Index fold, bool inside) const {
  std::vector<Index> rows;
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    if ((ids_[i] == fold) == inside) rows.push_back(rows_[i]);
  }
  return rows;
}

Folds::Summary Folds::summarize(std::span<const double> values) const {
  std::vector<Index> scored;
  double total = 0;
  for (Index fold = 0; fold < size(); ++fold) {
    if (std::isnan(values[fold]) || weights_[fold] == 0) continue;
    scored.push_back(fold);
    total += weights_[fold];
  }
  if (scored.empty()) return {solver::kNotComputed, solver::kNotComputed};
  double mean = 0;
  for (const Index fold : scored) mean += weights_[fold] / total * values[fold];
  std::vector<double> deviations;
  deviations.reserve(scored.size());
  for (const Index fold : scored)
    deviations.push_back(std::sqrt(weights_[fold] / total) * (values[fold] - mean));
  return {mean, data::dense::norm(deviations) / std::sqrt(static_cast<double>(scored.size() - 1))};
}

}  // namespace les::tuning
