#include "les/tuning/folds.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <map>
#include <numeric>

#include "les/data/dense.hpp"
#include "les/data/subjects.hpp"
#include "les/parallel/error.hpp"
#include "les/solver/training_set.hpp"

namespace les::tuning {
namespace {

/// Each row's fold. The subjects go in `order`, the largest first, each to the fold that most lacks rows like
/// its own. That step adds least to the sum over folds and strata of the squared share of the stratum.
std::vector<Index> deal_subjects(const data::Subjects& subjects, std::vector<Index> order,
                                 const model::Family& family, Index n_folds) {
  using ByStratum = std::array<double, 2>;
  ByStratum totals{};
  for (Index i = 0; i < family.rows(); ++i) ++totals.at(family.stratum(i));
  std::ranges::stable_sort(order, std::greater(), [&](Index subject) { return subjects[subject].size(); });
  std::vector<ByStratum> held(n_folds);
  std::vector<Index> ids(family.rows());
  for (const Index subject : order) {
    ByStratum pull{};
    for (const Index i : subjects[subject]) ++pull.at(family.stratum(i));
    for (const int s : {0, 1}) pull.at(s) /= std::max(1.0, totals.at(s) * totals.at(s));
    // Exactly rounded, so that all ranks choose alike whether or not their compilers fuse.
    const auto fold = std::ranges::min_element(held, {}, [&](const ByStratum& rows) {
      return std::pair(std::fma(rows[0], pull[0], rows[1] * pull[1]), rows[0] + rows[1]);
    });
    for (const Index i : subjects[subject]) {
      ids[i] = fold - held.begin();
      ++fold->at(family.stratum(i));
    }
  }
  return ids;
}

}  // namespace

Index count_informative(const model::FamilyTraits& family, const data::Dataset& dataset,
                        std::span<const Index> rows) {
  return solver::bind_family(family, dataset, rows)->n_informative();
}

Folds::Folds(const data::Dataset& dataset, std::span<const Index> rows, const model::FamilyTraits& family,
             const Plan& plan)
    : rows_(rows.begin(), rows.end()), ids_(rows.size(), kNoFold) {
  const std::vector<Index> dealt =
      plan.conventions == Conventions::kFirst ? rows_ : dataset.with_weight(rows);
  const std::vector<Index> ids =
      plan.fold_ids.empty() ? deal(dataset, dealt, family, plan) : take_given(dealt, plan);
  const std::vector<double> shares = dataset.shares(dealt);
  weights_.resize(names_.size());
  for (std::size_t i = 0, at = 0; i < dealt.size(); ++i) {
    while (rows_[at] != dealt[i]) ++at;
    ids_[at] = ids[i];
    weights_[ids[i]] += shares[i];
  }
  weigh_deviances(dataset, family);
  if (family.strata == model::FamilyTraits::Strata::kNone) return;
  check_fits(dataset, family);
  check_scores(dataset, family, plan);
}

std::vector<Index> Folds::deal(const data::Dataset& dataset, std::span<const Index> rows,
                               const model::FamilyTraits& family, const Plan& plan) {
  const data::Subjects subjects(dataset, rows);
  const bool by_rows = dataset.subjects.empty();
  const Index n_folds = by_rows ? plan.folds : std::min(plan.folds, subjects.size());
  if (!by_rows && n_folds < 2) {
    throw InputError(
        "cross-validation keeps a subject's rows together, and the training rows are all of one subject; "
        "check "
        "--subject, or use --choose bic");
  }
  if (n_folds < 2 || n_folds > std::ssize(rows)) {
    throw InputError(
        fmt::format("--folds: {} training rows cannot make {} folds; ask for fewer, or use --choose bic",
                    rows.size(), plan.folds));
  }
  for (Index fold = 0; fold < n_folds; ++fold) names_.push_back(std::to_string(fold));
  data::Random random(plan.seed, data::Purpose::kFolds);
  std::vector<Index> order = subjects.shuffled(random);
  const auto bound = solver::bind_family(family, dataset, rows);
  if (!by_rows) return deal_subjects(subjects, std::move(order), *bound, n_folds);
  std::ranges::stable_sort(order, {}, [&](Index i) { return bound->stratum(i); });
  std::vector<Index> ids(rows.size());
  for (Index i = 0; i < std::ssize(order); ++i) ids[order[i]] = i % n_folds;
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

// A fold without such weight still adds to the deviance, so then all folds go by their rows.
void Folds::weigh_deviances(const data::Dataset& dataset, const model::FamilyTraits& family) {
  deviance_weights_ = weights_;
  if (!family.rows_interact) return;
  for (Index fold = 0; fold < size(); ++fold)
    deviance_weights_[fold] *= solver::bind_family(family, dataset, held_out(fold))->deviance_weight();
  if (std::ranges::min(deviance_weights_) > 0) return;
  const double total = std::accumulate(deviance_weights_.begin(), deviance_weights_.end(), 0.0);
  for (Index fold = 0; fold < size(); ++fold) deviance_weights_[fold] = total * weights_[fold];
}

void Folds::check_fits(const data::Dataset& dataset, const model::FamilyTraits& family) const {
  if (const Index count = count_informative(family, dataset, rows_); count < 2) {
    throw InputError(
        fmt::format("cross-validation of '{}' needs at least 2 {}, and finds {}; use --choose bic",
                    dataset.schema.response, family.needs, count));
  }
  for (Index fold = 0; fold < size(); ++fold) {
    if (count_informative(family, dataset, kept(fold)) > 0) continue;
    throw InputError(
        fmt::format("cross-validation: a fit of '{}' needs {}, and lacks them without fold {}; spread "
                    "them over more {}, or use --choose bic",
                    dataset.schema.response, family.needs, name(fold),
                    dataset.subjects.empty() ? "folds" : "folds and subjects (see --subject)"));
  }
}

void Folds::check_scores(const data::Dataset& dataset, const model::FamilyTraits& family, const Plan& plan) {
  if (!model::measure_of(family, plan.measure).is_ranking()) return;
  for (Index fold = 0; fold < size(); ++fold)
    n_unscored_ += count_informative(family, dataset, held_out(fold)) == 0 ? 1 : 0;
  if (size() - n_unscored_ >= 2) return;
  throw InputError(fmt::format(
      "--measure {} needs {} within a fold, and for '{}' {} of the {} folds lack them; use at most --folds "
      "{}, or --measure deviance",
      plan.measure, family.needs, dataset.schema.response, n_unscored_, size(),
      std::min(count_informative(family, dataset, rows_), std::max<Index>(2, std::ssize(rows_) / 4))));
}

std::vector<Index> Folds::select(Index fold, bool inside) const {
  std::vector<Index> rows;
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    if ((ids_[i] == fold) == inside) rows.push_back(rows_[i]);
  }
  return rows;
}

Folds::Summary Folds::summarize(const model::Measure& measure, std::span<const double> values) const {
  const std::vector<double>& weights =
      measure.score == &model::Scores::deviance ? deviance_weights_ : weights_;
  std::vector<Index> scored;
  double total = 0;
  for (Index fold = 0; fold < size(); ++fold) {
    if (std::isnan(values[fold]) || weights[fold] == 0) continue;
    scored.push_back(fold);
    total += weights[fold];
  }
  if (scored.empty()) return {solver::kNotComputed, solver::kNotComputed};
  double mean = 0;
  for (const Index fold : scored) mean += weights[fold] / total * values[fold];
  std::vector<double> deviations;
  deviations.reserve(scored.size());
  for (const Index fold : scored)
    deviations.push_back(std::sqrt(weights[fold] / total) * (values[fold] - mean));
  return {mean, data::dense::norm(deviations) / std::sqrt(static_cast<double>(scored.size() - 1))};
}

}  // namespace les::tuning
