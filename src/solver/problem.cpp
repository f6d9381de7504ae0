#include "les/solver/problem.hpp"

#include <cmath>

#include "les/parallel/phase.hpp"

namespace les::solver {
namespace {

const data::Design& plain_design(const Sample& sample) {
  if (sample.compressed() != nullptr) return *sample.compressed();
  return sample.view();
}

// Turns the gradient in the basis's coefficients into Newton's step.
bool solve_newton(const std::vector<Column>& basis, const Column& curvature, Column& gradient) {
  const Index q = std::ssize(basis);
  Column entries;
  const auto hessian = data::dense::block(entries, q, q);
  Column weighted(curvature.size());
  for (Index k = 0; k < q; ++k) {
    for (std::size_t i = 0; i < curvature.size(); ++i) weighted[i] = curvature[i] * basis[k][i];
    for (Index l = k; l < q; ++l) hessian(l, k) = data::dense::dot(weighted, basis[l]);
  }
  if (!data::dense::cholesky(hessian)) return false;
  data::dense::solve_triangular(data::dense::Op::kPlain, hessian, gradient.data());
  data::dense::solve_triangular(data::dense::Op::kTransposed, hessian, gradient.data());
  return true;
}

}  // namespace

Sparse Sparse::without_zeros() const {
  Sparse kept;
  kept.columns.reserve(columns.size());
  kept.values.reserve(columns.size());
  for (std::size_t c = 0; c < columns.size(); ++c) {
    if (values[c] == 0) continue;
    kept.columns.push_back(columns[c]);
    kept.values.push_back(values[c]);
  }
  return kept;
}

Problem::Problem(const Sample& sample, std::span<const double> y, bool orthonormal)
    : sample_(sample), plain_(plain_design(sample)) {
  if (orthonormal) orthonormal_.emplace(plain_, sample.group_bases());
  const double mean = centre(y, sample.weights(), y_);
  response_sd_ = weighted_norm(sample.weights(), y_);
  if (loss().quadratic()) {
    response_mean_ = mean;
  } else {
    std::ranges::copy(y, y_.begin());
  }
  if (sample.compressed() != nullptr) {
    compress_response();
  } else {
    weights_ = sample.weights();
    unpenalized_ = sample.unpenalized().basis;
  }
  null_ = evaluate({}, Column(unpenalized_.size()));
  explained_ = response_sd_ == 0 || null_.loss < 1e-24 * response_sd_ * response_sd_;
}

void Problem::compress_response() {
  response_parts_ = project_out(sample_.unpenalized().basis, sample_.weights(), y_);
  y_ =
      sample_.compressed()->response(sample_.products(y_), std::pow(weighted_norm(sample_.weights(), y_), 2));
  weights_.assign(y_.size(), 0);
  std::fill_n(weights_.begin(), plain_.rows(), 1);
}

model::Response Problem::response() const {
  return {std::span(y_).first(plain_.rows()), std::span(weights_).first(plain_.rows())};
}

Index Problem::group_size(Index local_group) const {
  if (orthonormal_) return std::max<Index>(1, sample_.group_bases().rank(local_group));
  return dataset().partition.start[local_group + 1] - dataset().partition.start[local_group];
}

Evaluation Problem::evaluate(const Sparse& b, const Column& start) const {
  const parallel::Phase phase(parallel::Phase::kResidual);
  const std::size_t length = y_.size();
  Evaluation at{start, Column(length), Column(length), Column(length)};
  const Sparse nonzero = b.without_zeros();
  design().add(nonzero.columns, nonzero.values.data(), at.eta.data());
  team().sum(std::span(at.eta).first(plain_.rows()));
  fit_unpenalized(at);
  return at;
}

// The residual must be orthogonal to these columns for the dual point to be feasible.
void Problem::fit_unpenalized(Evaluation& at) const {
  const auto move = [&](double factor, const Column& step) {
    for (std::size_t k = 0; k < step.size(); ++k) data::dense::add(factor * step[k], unpenalized_[k], at.eta);
    at.loss = loss().evaluate(response(), at.eta.data(), at.residual.data(), at.curvature.data());
  };
  move(1, at.unpenalized);
  if (unpenalized_.empty()) return;
  constexpr int kMostSteps = 60;
  Column step(unpenalized_.size());
  for (int done = 0; done < kMostSteps; ++done) {
    for (std::size_t k = 0; k < step.size(); ++k) step[k] = data::dense::dot(unpenalized_[k], at.residual);
    if (loss().quadratic()) {  // the basis makes its Hessian the identity
      move(1, step);
      data::dense::add(1, step, at.unpenalized);
      return;
    }
    // Always one step, since an error here limits how small a gap can get.
    if ((done > 0 && data::dense::dot(step, step) < 1e-24) || !solve_newton(unpenalized_, at.curvature, step))
      return;
    const double before = at.loss;
    double length = 1;
    move(1, step);
    while (at.loss > before * (1 + 1e-12) && length > 1e-12) {
      length /= 2;
      move(-length, step);
    }
    data::dense::add(length, step, at.unpenalized);
  }
}

Fit Problem::to_fit(const Sparse& b, Column unpenalized, double loss) const {
  Sparse standardized = b.without_zeros();
  if (orthonormal_) {
    Sparse expanded;
    sample_.group_bases().expand(standardized.columns, standardized.values.data(), expanded.columns,
                                 expanded.values);
    standardized = expanded.without_zeros();
  }
  struct Entry {
    Index feature;
    double value;
  };
  const data::Partition& partition = dataset().partition;
  std::vector<Entry> entries;
  // The intercept's shift, then the columns' parts along the covariates that compression took out.
  Column sums(std::max<std::size_t>(1, response_parts_.size()));
  for (std::size_t c = 0; c < standardized.columns.size(); ++c) {
    const Index j = standardized.columns[c];
    const double value = standardized.values[c] * sample_.view().inverse_scale(j);
    if (value == 0) continue;
    entries.push_back({partition.features[j], value});
    sums[0] += value * sample_.view().mean(j);
    for (Index k = 1; k < std::ssize(sums); ++k) {
      sums[k] += standardized.values[c] * sample_.covariate_products(k)[partition.offset + j];
    }
  }
  team().sum(sums);
  entries = team().all_gather(entries);
  if (!std::ranges::is_sorted(entries, {}, &Entry::feature)) std::ranges::sort(entries, {}, &Entry::feature);
  if (!response_parts_.empty()) unpenalized = response_parts_;
  for (std::size_t k = 1; k < sums.size(); ++k) unpenalized[k] -= sums[k];
  const Column coefficients = sample_.unpenalized().coefficients(unpenalized);

  Fit fit;
  fit.intercept = response_mean_ + coefficients[0] - sums[0];
  fit.covariates.assign(coefficients.begin() + 1, coefficients.end());
  fit.deviance = 2 * loss * static_cast<double>(sample_.rows().size());
  fit.features.resize(entries.size());
  fit.values.resize(entries.size());
  std::ranges::transform(entries, fit.features.begin(), &Entry::feature);
  std::ranges::transform(entries, fit.values.begin(), &Entry::value);
  return fit;
}

}  // namespace les::solver
