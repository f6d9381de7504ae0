#include "les/solver/steps/cholesky.hpp"

#include <algorithm>
#include <cmath>

namespace les::solver {

void Cholesky::reset(Index places) {
  size_ = 0;
  if (places <= capacity_) return;
  capacity_ = data::padded(places) + 8;  // not a power of two, for the caches' sake
  entries_ = {};
  entries_ = data::Buffer<double>(capacity_ * capacity_);
}

bool Cholesky::append(Index count, const Fill& fill) {
  const Index old = size_;
  size_ += count;
  const auto rows = lower().part(old, 0, count, size_);
  for (Index j = 0; j < size_; ++j) {
    const Index first = std::max<Index>(0, j - old);
    std::fill_n(&rows(first, j), count - first, 0);
  }
  fill(rows);
  const auto left = rows.part(0, 0, count, old);
  const auto corner = rows.part(0, old, count, count);
  if (old > 0) {
    data::dense::solve_triangular_right(lower().part(0, 0, old, old), left);
    data::dense::add_square(-1, data::dense::Op::kPlain, left, corner);
  }
  return data::dense::cholesky(corner);
}

// The column of a removed row is left over as a rank-one term, and rotations fold it into the later columns.
// All leftovers are folded in one pass.
void Cholesky::remove(const std::vector<Index>& places) {
  if (places.empty()) return;
  const auto l = lower();
  std::size_t n_removed = 0;
  for (Index j = places.front(); j < size_; ++j) {
    if (n_removed < places.size() && places[n_removed] == j) {
      ++n_removed;
      continue;
    }
    for (const Index left_over : std::span(places).first(n_removed)) {
      const double extra = l(j, left_over);
      if (extra == 0) continue;
      const double length = std::sqrt(l(j, j) * l(j, j) + extra * extra);
      data::dense::rotate(size_ - j, &l(j, j), &l(j, left_over), l(j, j) / length, extra / length);
    }
  }
  for (const Index place : places) {
    for (Index j = 0; j < place; ++j) l(place, j) = 0;
    std::fill_n(&l(place, place), size_ - place, 0);
    l(place, place) = 1;
  }
}

void Cholesky::solve(std::vector<double>& x) {
  data::dense::solve_cholesky(lower(), x.data());
}

}  // namespace les::solver
