#include "les/solver/anderson.hpp"

#include <algorithm>
#include <numeric>

#include "les/data/dense.hpp"

namespace les::solver {

void Iterate::copy(const Iterate& other) {
  b = other.b;
  if (fitted.size() != other.fitted.size()) fitted = data::Buffer<float>(other.fitted.size());
  std::ranges::copy(other.fitted, fitted.begin());
  objective = other.objective;
}

void Iterate::add(double factor, const Iterate& step) {
  data::dense::add(factor, step.b, b);
  data::dense::add(static_cast<float>(factor), step.fitted, fitted);
}

bool Anderson::extrapolate(const parallel::Team& team, const Iterate& start, const Iterate& step,
                           double damping, Iterate& out) {
  const Index newest = count_++ % kMemory;
  const Index size = std::min(count_, kMemory);
  starts_[newest].copy(start);
  steps_[newest].copy(step);
  std::vector<double> row(size);
  for (Index k = 0; k < size; ++k) row[k] = data::dense::dot(steps_[k].b, step.b);
  team.sum(row);
  for (Index k = 0; k < size; ++k) products_[k + newest * kMemory] = products_[newest + k * kMemory] = row[k];
  if (size < 2) return false;

  // The weights that sum to 1 and give the shortest mix of steps.
  std::vector<double> entries;
  const auto system = data::dense::block(entries, size, size);
  for (Index j = 0; j < size; ++j) {
    std::copy_n(&products_[j * kMemory], size, &system(0, j));
    system(j, j) *= 1 + 1e-8;
  }
  if (!data::dense::cholesky(system)) return false;
  std::vector<double> weights(size, 1);
  data::dense::solve_triangular(data::dense::Op::kPlain, system, weights.data());
  data::dense::solve_triangular(data::dense::Op::kTransposed, system, weights.data());
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);

  // As changes from the newest start, since large weights would magnify the rounding of whole values.
  out.copy(start);
  for (Index k = 0; k < size; ++k) {
    difference_.copy(starts_[k]);
    difference_.add(-1, start);
    difference_.add(damping, steps_[k]);
    out.add(weights[k] / total, difference_);
  }
  return true;
}

}  // namespace les::solver
