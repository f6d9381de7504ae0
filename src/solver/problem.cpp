#include "les/solver/problem.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>

#include "les/parallel/error.hpp"
#include "les/parallel/phase.hpp"

namespace les::solver {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

const data::Design& plain_design(const TrainingSet& training, bool may_compress) {
  if (may_compress && training.compressed() != nullptr) return *training.compressed();
  return training.view();
}

// Not finite when a double cannot hold it.
double in_data_units(double standardized, double factor) {
  return standardized == 0 ? 0 : std::isnormal(factor) ? standardized * factor : kNotComputed;
}

[[noreturn]] void refuse_coefficient(const std::string& name, const data::Schema& schema) {
  throw InputError(fmt::format(
      "the coefficient of '{}' is beyond double precision, since its units are so far from those of "
      "'{}'; rescale one of the two",
      name, schema.response));
}

}  // namespace

SparseVector SparseVector::without_zeros() const {
  SparseVector kept;
  kept.columns.reserve(columns.size());
  kept.values.reserve(columns.size());
  for (std::size_t c = 0; c < columns.size(); ++c) {
    if (values[c] == 0) continue;
    kept.columns.push_back(columns[c]);
    kept.values.push_back(values[c]);
  }
  return kept;
}

Problem::Problem(const TrainingSet& training, std::span<const double> y, Form form)
    : training_(training),
      raw_y_(y),
      plain_(plain_design(training, form.may_compress)),
      response_parts_(training.unpenalized().basis.size()) {
  if (form.orthonormal) {
    orthonormal_.emplace(plain_, training.group_bases());
    gain_ = team().max(training.group_bases().largest_gain()).value();
  }
  family_ = training.family().make(own_response());
  if (!is_compressed()) unpenalized_ = training.unpenalized().basis;
  if (!is_quadratic())
    runaways_ = team().from_root([&] { return training.unpenalized().runaways(*family_); });
  null_ = evaluate({}, Column(unpenalized_.size()));
  constexpr double kNoLoss = 1e-24;  // what rounding leaves of a perfect fit's
  has_no_fit_ = team().any(family_->separates(null_.own.eta.data()));
  explained_ = explained_ || has_no_fit_ || null_.loss < kNoLoss;
}

model::Response Problem::own_response() {
  const Index n = dataset().n_rows();
  const Column weights(training_.weights().begin(), training_.weights().begin() + n);
  if (is_quadratic()) {
    Column y = standardized_response();
    if (is_compressed()) return compressed_response(y);
    y.resize(n);
    return {std::move(y), weights};
  }
  response_ = data::spread_of(raw_y_, weights);
  model::Response response{Column(n), weights, dataset().events, Column(dataset().offsets.size())};
  for (const Index i : training_.rows()) {
    response.y[i] = raw_y_[i];
    if (!response.offsets.empty()) response.offsets[i] = dataset().offsets[i];
  }
  loss_unit_ = team().of_root(training_.family().make(response)->loss_unit()).value();
  for (double& weight : response.weights) weight /= loss_unit_;
  return response;
}

// What the covariates leave of the response sets the unit, since that is what the features must explain.
Column Problem::standardized_response() {
  constexpr double kWidestSd = 1e152;  // lambda and the RSS have the units of its square
  constexpr double kNothingLeft = 1e-12;
  const auto check_scale = [&](Agreed sd) {
    if (sd == 0 || (sd > 1 / kWidestSd && sd < kWidestSd)) return;
    throw InputError(fmt::format(
        "the response '{}' varies by about {:.0e}, and a double cannot hold sums of its squares; rescale it",
        dataset().schema.response, sd.value()));
  };
  Column y(raw_y_.begin(), raw_y_.end());
  data::dense::add(-1, dataset().offsets, y);
  response_ = data::spread_of(y, training_.weights());
  const Agreed sd = team().of_root(response_.sd);
  check_scale(sd);
  response_mean_ = response_.mean;
  unit_ = sd > 0 ? data::power_of_two_near(sd.value()) : 1;
  y = centred(y, training_.weights(), response_, unit_);
  response_parts_ = project_out(training_.unpenalized().basis, training_.weights(), y);
  const Agreed left = team().of_root(weighted_norm(training_.weights(), y));
  explained_ = left < kNothingLeft;
  if (explained_) return Column(y.size());
  check_scale(left * Agreed::given(unit_));
  const double finer = data::power_of_two_near(left.value());
  unit_ *= finer;
  for (double& value : y) value /= finer;
  for (double& part : response_parts_) part /= finer;
  return y;
}

model::Response Problem::compressed_response(const Column& y) const {
  Column compressed = training_.compressed()->response(training_.products(y),
                                                       std::pow(weighted_norm(training_.weights(), y), 2));
  team().broadcast(compressed);  // small pivots magnify each rank's own rounding
  compressed.resize(plain_.rows());
  return {std::move(compressed), Column(plain_.rows(), 1)};
}

const Problem& Problem::uncompressed() const {
  if (!uncompressed_)
    uncompressed_ = std::make_unique<Problem>(training_, raw_y_, Form{orthonormal_.has_value(), false});
  return *uncompressed_;
}

Agreed Problem::bytes_per_rank() const {
  return training_.team_data().bytes / Agreed::given(team().size());
}

model::Rescaled Problem::rescaled(const Settings& settings, double shape) const {
  model::Rescaled result = model::rescale(model::penalty_traits(settings.penalty).shape, shape, unit_);
  result.lambda_unit *= loss_unit_;
  return result;
}

Index Problem::group_size(Index local_group) const {
  if (orthonormal_) return std::max<Index>(1, training_.group_bases().rank(local_group));
  return dataset().partition.start[local_group + 1] - dataset().partition.start[local_group];
}

Evaluation Problem::evaluate(const SparseVector& b, const Column& start) const {
  const parallel::Phase phase(parallel::Phase::kResidual);
  const Index n = plain_.rows();
  Column fitted(data::padded(n));
  const SparseVector nonzero = b.without_zeros();
  design().add(nonzero.columns, nonzero.values.data(), fitted.data());
  const Column& weights = family_->response().weights;
  for (Index i = 0; i < std::ssize(fitted); ++i) fitted[i] = i < n && weights[i] > 0 ? fitted[i] : 0;
  team().sum(std::span(fitted).first(n));
  LossPoint own = fit_unpenalized(*family_, unpenalized_, fitted, start, !runaways_.empty());
  const Agreed value = team().of_root(own.loss);
  return {std::move(own), value};
}

Problem::GradientError Problem::gradient_error(const LossPoint& at) const {
  Column unpenalized = response_parts_;
  data::dense::add(1, at.unpenalized, unpenalized);
  return {gain_ * at.imbalance +
              kEpsilon * (gain_ * training_.unpenalized().gain +
                          data::dense::norm(training_.unpenalized().coefficients(unpenalized))),
          is_compressed() ? training_.compressed()->error() * gain_ * gain_ : kEpsilon * gain_};
}

SparseVector Problem::in_view_columns(const SparseVector& b) const {
  SparseVector nonzero = b.without_zeros();
  if (!orthonormal_) return nonzero;
  SparseVector expanded;
  training_.group_bases().expand(nonzero.columns, nonzero.values.data(), expanded.columns, expanded.values);
  return expanded.without_zeros();
}

Fit Problem::to_fit(const SparseVector& b, const Column& unpenalized, double loss) const {
  struct Entry {
    Index feature;
    double value;
  };
  const SparseVector standardized = in_view_columns(b);
  const data::Partition& partition = dataset().partition;
  std::vector<Entry> entries;
  entries.reserve(standardized.columns.size());
  // What centring moves into the intercept and the size of its terms, in the solver's unit. Then the columns'
  // parts along the covariates, which compression took out.
  Column sums(2 + training_.unpenalized().rank());
  for (std::size_t c = 0; c < standardized.columns.size(); ++c) {
    const Index j = standardized.columns[c];
    const double value = standardized.values[c];
    const double inverse_scale = training_.view().inverse_scale(j);
    if (inverse_scale == 0) continue;
    entries.push_back({partition.features[j], in_data_units(value, unit_ * inverse_scale)});
    const double shift = value * (training_.view().mean(j) * inverse_scale);
    sums[0] += shift;
    sums[1] += std::abs(shift);
    for (Index k = 1; is_compressed() && k <= training_.unpenalized().rank(); ++k)
      sums[1 + k] += value * training_.covariate_products(k)[partition.offset + j];
  }
  team().sum(sums);
  entries = team().all_gather(entries);

  Column of_basis = response_parts_;
  data::dense::add(1, unpenalized, of_basis);
  for (std::size_t k = 1; k < of_basis.size(); ++k) of_basis[k] -= sums[1 + k];
  Column coefficients = training_.unpenalized().coefficients(of_basis);
  team().broadcast(coefficients);
  Fit fit;
  for (Index c = 0; c + 1 < std::ssize(coefficients); ++c) {
    const data::Spread& spread = training_.unpenalized().spreads[c];
    const double value = in_data_units(coefficients[c + 1], unit_ / spread.sd);
    if (!std::isfinite(value)) refuse_coefficient(training_.covariate_name(c), dataset().schema);
    const double shift = value == 0 ? 0 : coefficients[c + 1] * (spread.mean / spread.sd);
    sums[0] += shift;
    sums[1] += std::abs(shift);
    if (const Index free = c - std::ssize(dataset().covariates); free < 0) {
      fit.covariates.push_back(value);
    } else {
      entries.push_back({training_.free()[free], value});
    }
  }
  if (!std::ranges::is_sorted(entries, {}, &Entry::feature)) std::ranges::sort(entries, {}, &Entry::feature);
  fit.features.reserve(entries.size());
  fit.values.reserve(entries.size());
  for (const Entry& entry : entries) {
    if (!std::isfinite(entry.value))
      refuse_coefficient(dataset().schema.features[entry.feature], dataset().schema);
    if (entry.value == 0) continue;
    fit.features.push_back(entry.feature);
    fit.values.push_back(entry.value);
  }
  const bool has_intercept = training_.family().has_intercept;
  fit.intercept = has_intercept ? response_mean_ + (coefficients[0] - sums[0]) * unit_ : 0;
  fit.deviance = 2 * loss * static_cast<double>(training_.rows().size()) * unit_ * unit_ * loss_unit_;
  // Large means leave the intercept few digits for what matters.
  const double misplaced =
      explained_ || !has_intercept ? 0 : kEpsilon * (sums[1] + std::abs(response_mean_) / unit_);
  fit.gap = misplaced * misplaced / 2 / reference().value();
  return fit;
}

}  // namespace les::solver
