#include "les/solver/training_set.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <numeric>

#include "les/parallel/error.hpp"
#include "les/parallel/phase.hpp"

namespace les::solver {
namespace {

Column row_weights(const data::Dataset& dataset, const std::vector<Index>& rows) {
  if (dataset.with_weight(rows).empty())
    throw InputError("--weights: all rows that one fit trains on have weight 0; drop those rows");
  const Column shares = dataset.shares(rows);
  Column weights(data::padded(dataset.n_rows()));
  for (std::size_t i = 0; i < rows.size(); ++i) weights[rows[i]] = shares[i];
  return weights;
}

[[noreturn]] void refuse_scale(const std::string& name) {
  throw InputError(fmt::format(
      "the standard deviation of '{}' is too near the limits of double precision; rescale that column",
      name));
}

}  // namespace

const data::Lists& TeamData::groups_of() const {
  if (!groups_of_) groups_of_ = dataset.groups.members.transposed(dataset.n_features());
  return *groups_of_;
}

std::vector<Index> TeamData::groups_holding(std::span<const Index> features) const {
  std::vector<Index> groups;
  for (const Index feature : features) std::ranges::copy(groups_of()[feature], std::back_inserter(groups));
  std::ranges::sort(groups);
  groups.erase(std::ranges::unique(groups).begin(), groups.end());
  return groups;
}

std::unique_ptr<model::Family> bind_family(const model::FamilyTraits& family, const data::Dataset& dataset,
                                           std::span<const Index> rows) {
  // Rows to predict have no response, and then it is all zeros.
  const auto at_rows = [&](const Column& values, bool is_needed) {
    Column some(is_needed || !values.empty() ? rows.size() : 0);
    if (!values.empty()) std::ranges::transform(rows, some.begin(), [&](Index i) { return values[i]; });
    return some;
  };
  return family.make({at_rows(dataset.y, true), dataset.shares(rows),
                      at_rows(dataset.events, family.values == model::FamilyTraits::Values::kTimes),
                      at_rows(dataset.offsets, false)});
}

std::vector<Index> free_features(const data::Groups& groups, std::span<const double> group_weights) {
  if (std::ranges::count(group_weights, 0.0) == 0) return {};
  std::vector<bool> penalized(groups.n_features);
  for (Index k = 0; k < groups.size(); ++k) {
    for (const Index feature : groups.members[k])
      penalized[feature] = penalized[feature] || group_weights[k] != 0;
  }
  std::vector<Index> free;
  for (Index feature = 0; feature < groups.n_features; ++feature) {
    if (!penalized[feature]) free.push_back(feature);
  }
  return free;
}

TrainingSet::TrainingSet(const TeamData& team_data, const std::vector<Index>& rows,
                         const model::FamilyTraits& family, std::vector<Index> free,
                         const TrainingSet* parent)
    : team_data_(team_data),
      family_(family),
      weights_(row_weights(team_data.dataset, rows)),
      rows_(data::weighted_rows(weights_)),
      free_(std::move(free)),
      view_(team_data.team, *team_data.dataset.x, weights_),
      unpenalized_(make_unpenalized()) {
  team_data.team.agree([&] { check_scales(); });
  if (worth_compressing()) compress(parent);
}

// Without the rows that the loss does not depend on, so that a covariate which varies only there is dropped.
Column TrainingSet::informative_row_weights() const {
  Column weights = weights_;
  const std::vector<Index> idle = bind_family(family_, team_data_.dataset, rows_)->idle_rows();
  if (idle.empty() || idle.size() == rows_.size()) return weights;
  for (const Index i : idle) weights[rows_[i]] = 0;
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= total;
  return weights;
}

Unpenalized TrainingSet::make_unpenalized() const {
  const data::Dataset& dataset = team_data_.dataset;
  const Index n = dataset.n_rows();
  if (free_.size() >= rows_.size()) {
    throw InputError(fmt::format(
        "--group-weights: the weight 0 leaves {} features unpenalised, and a fit has only {} rows; "
        "give some of those groups a positive weight",
        free_.size(), rows_.size()));
  }
  Column free_columns(free_.size() * n);
  for (Index j = 0; j < view_.columns() && !free_.empty(); ++j) {
    const auto found = std::ranges::lower_bound(free_, dataset.partition.features[j]);
    if (found == free_.end() || *found != dataset.partition.features[j] || view_.inverse_scale(j) == 0)
      continue;
    dataset.x->read(j, std::numeric_limits<double>::quiet_NaN(), &free_columns[(found - free_.begin()) * n]);
  }
  team_data_.team.sum(free_columns);
  std::vector<std::span<const double>> covariates(dataset.covariates.begin(), dataset.covariates.end());
  for (Index k = 0; k < std::ssize(free_); ++k) covariates.emplace_back(&free_columns[k * n], n);
  return {team_data_.team, covariates, weights_, informative_row_weights()};
}

std::string TrainingSet::covariate_name(Index c) const {
  const data::Schema& schema = team_data_.dataset.schema;
  const Index q = std::ssize(team_data_.dataset.covariates);
  return c < q ? schema.covariates[c] : schema.features[free_[c - q]];
}

void TrainingSet::check_scales() const {
  for (Index j = 0; j < view_.columns(); ++j) {
    if (std::isnan(view_.inverse_scale(j)))
      refuse_scale(team_data_.dataset.schema.features[team_data_.dataset.partition.features[j]]);
  }
  for (Index c = 0; c < std::ssize(unpenalized_.spreads); ++c) {
    const data::Spread& spread = unpenalized_.spreads[c];
    if (spread.sd > 0 && !spread.is_scalable()) refuse_scale(covariate_name(c));
  }
}

bool TrainingSet::worth_compressing() const {
  const Index n = std::ssize(rows_);
  const Index p = team_data_.dataset.n_features();
  if (p == 0) return false;
  // Four p by p matrices must fit in 100 MB, or in a tenth of a rank's share of X.
  const Index largest = std::max<Index>(
      1750, static_cast<Index>(team_data_.bytes.value()) / (320 * p * team_data_.team.size()));
  return family_.is_least_squares && 2 * n >= 3 * p && p <= largest;
}

Column TrainingSet::products(const Column& v) const {
  Column weighted(v.size());
  for (const Index i : rows_) weighted[i] = weights_[i] * v[i];
  std::vector<Index> columns(view_.columns());
  std::iota(columns.begin(), columns.end(), 0);
  Column own(columns.size());
  view_.dots(columns, weighted.data(), own.data());
  return team_data_.team.all_gather(own);
}

std::optional<Column> TrainingSet::covariance_from(const TrainingSet& parent) const {
  if (!parent.cross_products_) return std::nullopt;
  // Imputed entries differ from the parent's, and a column whose spread is nearly all in the other rows would
  // be lost to cancellation.
  Column rescale(view_.columns());
  bool unsafe = false;
  for (Index j = 0; j < view_.columns(); ++j) {
    if (view_.inverse_scale(j) > 0) rescale[j] = view_.inverse_scale(j) / parent.view_.inverse_scale(j);
    unsafe = unsafe || rescale[j] > 10 || team_data_.dataset.x->has_missing(j);
  }
  if (team_data_.team.any(unsafe)) return std::nullopt;
  std::vector<Index> others;
  std::ranges::set_difference(parent.rows_, rows_, std::back_inserter(others));
  data::CrossProducts sums(team_data_.team, parent.view_, others, parent.weights_);
  sums.subtract_from(*parent.cross_products_);
  return sums.covariance(team_data_.team.all_gather(rescale));
}

void TrainingSet::compress(const TrainingSet* parent) {
  const parallel::Phase phase(parallel::Phase::kCompress);
  const Index p = team_data_.dataset.n_features();
  std::optional<Column> gram = parent != nullptr ? covariance_from(*parent) : std::nullopt;
  // Of a long sum of products near 1, and of its factor. A subtraction magnifies it.
  double rounding = 32 * std::numeric_limits<double>::epsilon();
  if (gram) {
    double largest = 1;
    for (Index j = 0; j < view_.columns(); ++j) {
      if (view_.inverse_scale(j) > 0)
        largest = std::max(largest, view_.inverse_scale(j) / parent->view_.inverse_scale(j));
    }
    rounding *= std::pow(team_data_.team.max(largest).value(), 2) *
                static_cast<double>(parent->rows_.size()) / static_cast<double>(rows_.size());
  } else {
    cross_products_.emplace(team_data_.team, view_, rows_, weights_);
    gram = cross_products_->covariance(Column(p, 1));
  }
  for (std::size_t k = 1; k < unpenalized_.basis.size(); ++k) {
    covariate_products_.push_back(products(unpenalized_.basis[k]));
    data::dense::add_square(-1, data::dense::Op::kPlain,
                            data::dense::as_matrix(covariate_products_.back(), p, 1),
                            data::dense::as_matrix(*gram, p, p));
  }
  compressed_ = data::CompressedDesign::factorize(team_data_.team, std::move(*gram), rounding, p,
                                                  team_data_.dataset.partition.offset);
}

const data::GroupBases& TrainingSet::group_bases() const {
  if (!group_bases_) group_bases_.emplace(view_, team_data_.dataset.partition, weights_);
  return *group_bases_;
}

}  // namespace les::solver
