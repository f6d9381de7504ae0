#include "les/solver/screen/residual_basis.hpp"

#include <cmath>

namespace les::solver {

ResidualBasis::ResidualBasis(const Problem& problem, std::span<const Column* const> residuals, double slack)
    : design_(problem.design()) {
  constexpr std::size_t kFewest = 3;  // fewer residuals need as many vectors
  if (residuals.size() >= kFewest && !problem.is_compressed() && span(problem, residuals, slack)) {
    for (const Column& vector : vectors_) probes_.push_back(design_.probe(vector));
    return;
  }
  parts_.clear();
  for (const Column* residual : residuals) probes_.push_back(design_.probe(*residual));
}

// Gram and Schmidt's method, each time on the residual of which most is left.
bool ResidualBasis::span(const Problem& problem, std::span<const Column* const> residuals, double slack) {
  constexpr double kRounding = 1e-6;  // of the sums in single precision
  const Column& weights = problem.training().weights();
  Column inverse(weights.size());
  for (const Index i : problem.training().rows()) inverse[i] = 1 / weights[i];
  const auto product = [&](const Column& x, const Column& y) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t i = 0; i < x.size(); ++i) sum += x[i] * inverse[i] * y[i];
    return sum;
  };
  std::vector<Column> rests;
  Column sizes;
  for (const Column* residual : residuals) {
    const double norm = data::dense::norm(*residual);
    for (double& value : rests.emplace_back(*residual)) value /= norm;
    sizes.push_back(std::sqrt(product(rests.back(), rests.back())));
    if (!std::isnormal(norm) || !std::isnormal(sizes.back())) return false;
  }
  const double allowed =
      slack * std::ranges::min(sizes) / std::sqrt(static_cast<double>(problem.training().rows().size()));
  const double largest_size = std::ranges::max(sizes);
  parts_.resize(rests.size());
  while (std::ranges::max(sizes) > allowed && vectors_.size() <= rests.size()) {
    const std::size_t pivot =
        vectors_.empty() ? rests.size() - 1 : std::ranges::max_element(sizes) - sizes.begin();
    // What rounding a later vector to bytes leaves out is small beside the slack, or a next one takes it.
    const Column& vector =
        vectors_.emplace_back(vectors_.empty() ? rests[pivot] : data::Probe::as_bytes(rests[pivot]));
    const double square = product(vector, vector);
    const double norm = data::dense::norm(vector);
    for (std::size_t k = 0; k < rests.size(); ++k) {
      const double part = product(vector, rests[k]) / square;
      data::dense::add(-part, vector, rests[k]);
      parts_[k].push_back(static_cast<float>(part * norm));
      sizes[k] = std::sqrt(product(rests[k], rests[k]));
      if (!std::isfinite(parts_[k].back()) || !std::isfinite(sizes[k])) return false;
    }
  }
  for (const std::vector<float>& parts : parts_) {
    float sum = 0;
    for (const float part : parts) sum += std::abs(part);
    gain_ = std::max(gain_, sum);
  }
  widening_ = static_cast<float>(std::ranges::max(sizes) + kRounding * gain_ * largest_size);
  return !vectors_.empty();
}

void ResidualBasis::estimate(std::span<const Index> columns, data::Estimates& out) const {
  if (parts_.empty()) return design_.estimate(columns, probes_, out);
  design_.estimate(columns, probes_, of_basis_);
  const std::size_t count = columns.size();
  out.resize(count, parts_.size());
  std::ranges::fill(out.values, 0.0F);
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    float* values = out.of_probe(k);
    for (std::size_t b = 0; b < probes_.size(); ++b) {
      const float* along = of_basis_.of_probe(b);
      const float part = parts_[k][b];
#pragma omp simd
      for (std::size_t c = 0; c < count; ++c) values[c] += part * along[c];
    }
  }
  for (std::size_t c = 0; c < count; ++c) out.radii[c] = gain_ * of_basis_.radii[c] + widening_;
}

}  // namespace les::solver
