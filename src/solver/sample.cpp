#include "les/solver/sample.hpp"

#include <cmath>
#include <numeric>

#include "les/model/loss.hpp"
#include "les/parallel/error.hpp"
#include "les/parallel/phase.hpp"

namespace les::solver {
namespace {

double weighted_product(std::span<const double> weights, const Column& x, const Column& y) {
  double sum = 0;
  for (std::size_t i = 0; i < weights.size(); ++i) sum += weights[i] * x[i] * y[i];
  return sum;
}

Column row_weights(const data::Dataset& dataset, const std::vector<Index>& rows) {
  Column weights(data::padded(dataset.n_rows()));
  double total = 0;
  for (const Index i : rows) total += weights[i] = dataset.weight(i);
  if (total <= 0)
    throw InputError("--weights: all rows that one fit trains on have weight 0; drop those rows");
  for (double& weight : weights) weight /= total;
  return weights;
}

}  // namespace

double centre(std::span<const double> values, std::span<const double> weights, Column& centred) {
  const auto counts = [&](std::size_t i) { return weights[i] > 0 && !std::isnan(values[i]); };
  double origin = 0;  // one of the values, so that a constant comes out as exactly zero
  double sum = 0;
  double total = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!counts(i)) continue;
    if (total == 0) origin = values[i];
    sum += weights[i] * (values[i] - origin);
    total += weights[i];
  }
  const double offset = total > 0 ? sum / total : 0;
  centred.assign(weights.size(), 0);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (counts(i)) centred[i] = values[i] - origin - offset;
  }
  return origin + offset;
}

double weighted_norm(std::span<const double> weights, const Column& column) {
  return std::sqrt(weighted_product(weights, column, column));
}

Column project_out(const std::vector<Column>& basis, std::span<const double> weights, Column& column) {
  Column parts(basis.size());
  // Twice, since once leaves an error in proportion to what was removed.
  for (int pass = 0; pass < 2; ++pass) {
    for (std::size_t k = 0; k < basis.size(); ++k) {
      const double part = weighted_product(weights, basis[k], column);
      data::dense::add(-part, basis[k], column);
      parts[k] += part;
    }
  }
  return parts;
}

Unpenalized::Unpenalized(const std::vector<Column>& covariates, std::span<const double> weights)
    : basis{Column(weights.size(), 1)}, recipe{Column(covariates.size() + 1)} {
  constexpr double kCollinear = 1e-7;
  recipe[0][0] = 1;
  for (std::size_t c = 0; c < covariates.size(); ++c) {
    Column column;
    means.push_back(centre(covariates[c], weights, column));
    const double whole = weighted_norm(weights, column);
    const Column parts = project_out(basis, weights, column);
    const double left = weighted_norm(weights, column);
    if (left <= kCollinear * whole) continue;
    Column made_of(covariates.size() + 1);
    made_of[c + 1] = 1 / left;
    for (std::size_t k = 0; k < parts.size(); ++k) data::dense::add(-parts[k] / left, recipe[k], made_of);
    for (double& value : column) value /= left;
    basis.push_back(std::move(column));
    recipe.push_back(std::move(made_of));
  }
}

Column Unpenalized::coefficients(std::span<const double> of_basis) const {
  Column result(means.size() + 1);
  for (std::size_t k = 0; k < basis.size(); ++k) data::dense::add(of_basis[k], recipe[k], result);
  result[0] -= data::dense::dot(means, std::span(result).subspan(1));
  return result;
}

Sample::Sample(const Source& source, const std::vector<Index>& rows, model::Family family,
               const Sample* parent)
    : source_(source),
      family_(family),
      weights_(row_weights(source.dataset, rows)),
      rows_(data::weighted_rows(weights_)),
      view_(source.team, source.dataset.x, source.sketch, weights_),
      unpenalized_(source.dataset.covariates, weights_) {
  if (worth_compressing()) compress(parent);
}

bool Sample::worth_compressing() const {
  const Index n = std::ssize(rows_);
  const Index p = source_.dataset.n_features();
  // Four p by p matrices must fit in 100 MB, or in a tenth of a rank's share of X.
  const Index largest = std::max<Index>(
      1750, n * data::entry_bytes(view_.matrix().storage()) / (320 * Index{source_.team.size()}));
  return model::loss_of(family_).quadratic() && 2 * n >= 3 * p && p <= largest;
}

Column Sample::products(const Column& v) const {
  Column weighted(v.size());
  for (const Index i : rows_) weighted[i] = weights_[i] * v[i];
  std::vector<Index> columns(view_.columns());
  std::iota(columns.begin(), columns.end(), 0);
  Column own(columns.size());
  view_.dots(columns, weighted.data(), own.data());
  return source_.team.all_gather(own);
}

std::optional<Column> Sample::covariance_from(const Sample& parent) const {
  if (!parent.cross_products_) return std::nullopt;
  // Imputed entries differ from the parent's, and a column whose spread is nearly all in the other rows would
  // be lost to cancellation.
  Column rescale(view_.columns());
  bool unsafe = false;
  for (Index j = 0; j < view_.columns(); ++j) {
    if (view_.inverse_scale(j) > 0) rescale[j] = view_.inverse_scale(j) / parent.view_.inverse_scale(j);
    unsafe = unsafe || rescale[j] > 10 || !view_.matrix().missing(j).empty();
  }
  if (source_.team.any(unsafe)) return std::nullopt;
  std::vector<Index> others;
  std::ranges::set_difference(parent.rows_, rows_, std::back_inserter(others));
  data::CrossProducts sums(source_.team, parent.view_, others, parent.weights_);
  sums.subtract_from(*parent.cross_products_);
  return sums.covariance(source_.team.all_gather(rescale));
}

void Sample::compress(const Sample* parent) {
  const parallel::Phase phase(parallel::Phase::kCompress);
  const Index p = source_.dataset.n_features();
  std::optional<Column> gram = parent != nullptr ? covariance_from(*parent) : std::nullopt;
  if (!gram) {
    cross_products_.emplace(source_.team, view_, rows_, weights_);
    gram = cross_products_->covariance(Column(p, 1));
  }
  for (std::size_t k = 1; k < unpenalized_.basis.size(); ++k) {
    covariate_products_.push_back(products(unpenalized_.basis[k]));
    data::dense::add_square(-1, data::dense::Op::kPlain, data::dense::block(covariate_products_.back(), p, 1),
                            data::dense::block(*gram, p, p));
  }
  compressed_ = data::CompressedDesign::factorize(std::move(*gram), p, source_.dataset.partition.offset);
}

const data::GroupBases& Sample::group_bases() const {
  if (!group_bases_) group_bases_.emplace(view_, source_.dataset.partition, weights_);
  return *group_bases_;
}

}  // namespace les::solver
