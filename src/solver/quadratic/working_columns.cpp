#include "les/solver/quadratic/working_columns.hpp"

#include <cmath>
#include <numeric>

#include "les/parallel/phase.hpp"
#include "les/solver/policy.hpp"

namespace les::solver {

template <class Real>
double WorkingColumns<Real>::inner(const Real* one, const Real* other) const {
  const Index n = length();
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index i = 0; i < n; ++i) sum += static_cast<double>(one[i]) * other[i];
  return sum;
}

template <class Real>
std::vector<Real> WorkingColumns<Real>::expand(Positions positions) const {
  const double one = 1;
  std::vector<Real> columns(positions.size() * length());
  for (std::size_t k = 0; k < positions.size(); ++k)
    add_many(positions.subspan(k, 1), &one, &columns[k * length()], 2);
  return columns;
}

template <class Real>
void WorkingColumns<Real>::assign(const WorkingSet& working) {
  const std::vector<Index>& columns = working.columns();
  const std::vector<Index>& loaded = set_.columns();
  if (columns == loaded) return;
  const parallel::Phase phase(parallel::Phase::kLoadColumns);
  std::vector<Index> earlier(columns.size(), kNew);
  for (Index c = 0, old = 0; c < working.size(); ++c) {
    while (old < size() && loaded[old] < columns[c]) ++old;
    if (old < size() && loaded[old] == columns[c]) earlier[c] = old;
  }
  keep_hessians(working);
  set_ = working;
  curvatures_ = load(earlier);
}

template <class Real>
void WorkingColumns<Real>::keep_hessians(const WorkingSet& working) {
  std::vector<Hessian> kept(working.blocks().size());
  const std::vector<WorkingSet::Block>& before = set_.blocks();
  for (std::size_t k = 0, old = 0; k < kept.size(); ++k) {
    const WorkingSet::Block& block = working.blocks()[k];
    while (old < before.size() && before[old].group < block.group) ++old;
    if (old < before.size() &&
        std::ranges::equal(before[old].of(set_.columns()), block.of(working.columns())))
      kept[k] = std::move(hessians_[old]);
  }
  hessians_ = std::move(kept);
}

template <class Real>
void WorkingColumns<Real>::reweigh(const model::Curvature& curvature) {
  const parallel::Phase phase(parallel::Phase::kLoadColumns);
  weighted_ = WeightedColumns(problem_, curvature);
  take_weights();
  curvatures_ = load(std::vector<Index>(size(), kNew));
  for (Hessian& hessian : hessians_) hessian = {};
}

template <class Real>
auto WorkingColumns<Real>::hessian(Index block) -> const Hessian& {
  Hessian& hessian = hessians_[block];
  if (hessian.lipschitz >= 0) return hessian;
  const WorkingSet::Block& members = set_.blocks()[block];
  const Index m = members.end - members.begin;
  std::vector<Index> positions(m);
  std::iota(positions.begin(), positions.end(), members.begin);
  if (2 * m <= weighted_.length() && m <= policy::kLargestBlockHessian) {
    const std::vector<Real> entries = products(positions, expand(positions));
    hessian.entries.assign(entries.begin(), entries.end());
  }
  hessian.lipschitz = largest_eigenvalue(positions, hessian);
  return hessian;
}

template <class Real>
model::Spectrum WorkingColumns<Real>::spectrum(Index block) {
  const std::vector<float>& entries = hessian(block).entries;
  Hessian& own = hessians_[block];
  if (own.eigenvectors.empty() && !entries.empty()) {
    const Index m = set_.blocks()[block].end - set_.blocks()[block].begin;
    own.eigenvectors.assign(entries.begin(), entries.end());
    own.eigenvalues = data::dense::diagonalize(data::dense::as_matrix(own.eigenvectors, m, m));
    // Raised by what rounding may have taken, so that a step never overshoots.
    constexpr double kRounding = 1e-6;
    for (double& value : own.eigenvalues) value = std::max(value, 0.0) + kRounding * own.lipschitz;
  }
  return {own.eigenvalues, own.eigenvectors};
}

// By the power method. It errs low, but a gradient step is stable down to half the true value.
template <class Real>
double WorkingColumns<Real>::largest_eigenvalue(Positions positions, const Hessian& hessian) const {
  const Index m = std::ssize(positions);
  Column x(m);
  Column y(m);
  double largest = 0;
  for (Index j = 0; j < m; ++j) {
    x[j] = 0.3 + std::sin(static_cast<double>(1 + j * j));  // unlike any pattern in data
    largest = std::max(largest, curvature(positions[j]));
  }
  if (m == 1 || largest == 0) return largest;
  data::Buffer<Real> fitted(hessian.entries.empty() ? length() : 0);
  double value = 0;
  for (int i = 0; i < 20; ++i) {
    std::ranges::fill(y, 0);
    if (hessian.entries.empty()) {
      std::ranges::fill(fitted, Real{0});
      add_many(positions, x.data(), fitted.data(), 0);
      dot_many(positions, fitted.data(), y.data(), 0);
    } else {
      for (Index j = 0; j < m; ++j) {
        for (Index l = 0; l < m; ++l) y[l] += hessian.entries[l + j * m] * x[j];
      }
    }
    value = std::sqrt(data::dense::dot(y, y));
    if (value == 0) break;
    for (Index j = 0; j < m; ++j) x[j] = y[j] / value;
  }
  return std::max(largest, value);
}

template class WorkingColumns<float>;
template class WorkingColumns<double>;

}  // namespace les::solver
