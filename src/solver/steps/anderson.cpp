#include "les/solver/steps/anderson.hpp"

#include <numeric>

namespace les::solver {

template <class Real>
std::vector<double> Anderson<Real>::best_weights(Index size) const {
  std::vector<double> entries;
  const auto system = data::dense::as_matrix(entries, size, size);
  for (Index j = 0; j < size; ++j) {
    std::copy_n(&products_[j * kMemory], size, &system(0, j));
    system(j, j) *= 1 + 1e-8;
  }
  if (!data::dense::cholesky(system)) return std::vector<double>(size);
  std::vector<double> weights(size, 1);
  data::dense::solve_cholesky(system, weights.data());
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= total;
  return weights;
}

template <class Real>
bool Anderson<Real>::extrapolate(const parallel::Team& team, const Iterate<Real>& start,
                                 const Iterate<Real>& step, double damping, Iterate<Real>& out) {
  const Index newest = count_++ % kMemory;
  const Index size = std::min(count_, kMemory);
  starts_[newest].copy(start);
  steps_[newest].copy(step);
  std::vector<double> row(size);
  for (Index k = 0; k < size; ++k) row[k] = data::dense::dot(steps_[k].b, step.b);
  team.sum(row);
  for (Index k = 0; k < size; ++k) products_[k + newest * kMemory] = products_[newest + k * kMemory] = row[k];
  if (size < 2) return false;

  const std::vector<Agreed> weights = team.of_root(best_weights(size));
  if (std::ranges::count(weights, Agreed(0)) == size) return false;
  // As changes from the newest start, since large weights would magnify the rounding of whole values.
  out.copy(start);
  for (Index k = 0; k < size; ++k) {
    difference_.copy(starts_[k]);
    difference_.add(-1, start);
    difference_.add(damping, steps_[k]);
    out.add(weights[k].value(), difference_);
  }
  return true;
}

template class Anderson<float>;
template class Anderson<double>;

}  // namespace les::solver
