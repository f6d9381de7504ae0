#include "les/solver/working_set.hpp"

#include <cmath>
#include <numeric>

#include "les/parallel/phase.hpp"

namespace les::solver {

WorkingSet::WorkingSet(const Problem& problem, const Column& curvature)
    : problem_(problem), kernels_(data::kernels()), weighted_(problem, curvature) {}

std::int16_t* WorkingSet::take_slot() {
  if (free_slots_.empty()) {
    constexpr Index kChunkEntries = Index{1} << 20;  // a huge page
    const Index count =
        std::min(problem_.dataset().partition.n_columns(), (kChunkEntries + length() - 1) / length());
    store_.emplace_back(count * length());
    for (Index k = count - 1; k >= 0; --k) free_slots_.push_back(store_.back().data() + k * length());
  }
  std::int16_t* slot = free_slots_.back();
  free_slots_.pop_back();
  return slot;
}

WorkingSet::Member WorkingSet::load(Index column, std::int16_t* slot) const {
  const std::span<const double> values = weighted_.read(column);
  const Index extent = std::ssize(values);
  const double step = kernels_.shorten(values.data(), extent, slot);
  std::fill(slot + extent, slot + length(), 0);
  const double curvature = data::dense::dot(values, values);
  // What the covariates leave of a column that they explain is rounding noise.
  return {slot, step, extent, curvature > 1e-20 ? curvature : 0};
}

std::vector<float> WorkingSet::expand(std::span<const Index> positions) const {
  std::vector<float> columns(positions.size() * length());
  for (std::size_t k = 0; k < positions.size(); ++k) add(positions[k], 1, &columns[k * length()]);
  return columns;
}

std::vector<float> WorkingSet::products(std::span<const Index> positions,
                                        const std::vector<float>& others) const {
  data::Buffer<float> aligned(std::ssize(others));
  std::ranges::copy(others, aligned.begin());
  std::vector<const float*> right(others.size() / length());
  for (std::size_t k = 0; k < right.size(); ++k) right[k] = aligned.data() + k * length();
  std::vector<const std::int16_t*> left(positions.size());
  std::ranges::transform(positions, left.begin(), [&](Index position) { return members_[position].values; });
  std::vector<float> raw(left.size() * right.size());
  kernels_.products(left.data(), std::ssize(left), right.data(), std::ssize(right), length(), raw.data());
  std::vector<float> result(raw.size());
  for (std::size_t c = 0; c < left.size(); ++c) {
    const auto step = static_cast<float>(members_[positions[c]].step);
    for (std::size_t k = 0; k < right.size(); ++k)
      result[c * right.size() + k] = step * raw[k * left.size() + c];
  }
  return result;
}

void WorkingSet::assign(std::vector<Index> columns) {
  const parallel::Phase phase(parallel::Phase::kLoadColumns);
  std::vector<Member> members(columns.size());
  std::vector<bool> is_new(columns.size());
  std::size_t old = 0;
  for (std::size_t c = 0; c < columns.size(); ++c) {
    while (old < columns_.size() && columns_[old] < columns[c]) free_slots_.push_back(members_[old++].values);
    is_new[c] = old == columns_.size() || columns_[old] != columns[c];
    if (!is_new[c]) members[c] = members_[old++];
  }
  for (; old < columns_.size(); ++old) free_slots_.push_back(members_[old].values);
  for (std::size_t c = 0; c < columns.size(); ++c) {
    if (is_new[c]) members[c] = load(columns[c], take_slot());
  }
  columns_ = std::move(columns);
  members_ = std::move(members);
  find_blocks(is_new);
}

void WorkingSet::find_blocks(const std::vector<bool>& is_new) {
  const data::Partition& partition = problem_.dataset().partition;
  std::vector<Block> blocks;
  blocks.reserve(blocks_.size() + 16);
  auto old = blocks_.begin();
  for (Index begin = 0, end = 0; begin < size(); begin = end) {
    while (old != blocks_.end() && partition.start[old->group + 1] <= columns_[begin]) ++old;
    const bool known = old != blocks_.end() && partition.start[old->group] <= columns_[begin];
    const Index group = known ? old->group : partition.group_of(columns_[begin]);
    bool changed = !known;
    for (; end < size() && columns_[end] < partition.start[group + 1]; ++end)
      changed = changed || is_new[end];
    if (changed || old->end - old->begin != end - begin) {
      blocks.push_back({group, begin, end});
    } else {
      blocks.push_back({group, begin, end, old->lipschitz, std::move(old->hessian)});
    }
  }
  blocks_ = std::move(blocks);
}

void WorkingSet::reweigh(const Column& curvature) {
  const parallel::Phase phase(parallel::Phase::kLoadColumns);
  weighted_ = WeightedColumns(problem_, curvature);
  for (Index c = 0; c < size(); ++c) members_[c] = load(columns_[c], members_[c].values);
  for (Block& block : blocks_) block.lipschitz = -1;
}

const WorkingSet::Block& WorkingSet::block_with_hessian(Index k) {
  Block& block = blocks_[k];
  if (block.lipschitz >= 0) return block;
  const Index m = block.end - block.begin;
  constexpr Index kLargestHessian = 256;
  if (2 * m <= length() && m <= kLargestHessian) {
    std::vector<Index> positions(m);
    std::iota(positions.begin(), positions.end(), block.begin);
    block.hessian = products(positions, expand(positions));
  }
  block.lipschitz = largest_eigenvalue(block);
  return block;
}

// By the power method. It errs low, but a gradient step is stable down to half the true value.
double WorkingSet::largest_eigenvalue(const Block& block) const {
  const Index m = block.end - block.begin;
  Column x(m);
  Column y(m);
  double largest = 0;
  for (Index j = 0; j < m; ++j) {
    x[j] = 0.3 + std::sin(static_cast<double>(1 + j * j));  // unlike any pattern in data
    largest = std::max(largest, members_[block.begin + j].curvature);
  }
  if (m == 1 || largest == 0) return largest;
  data::Buffer<float> fitted(block.hessian.empty() ? length() : 0);
  double value = 0;
  for (int i = 0; i < 20; ++i) {
    std::ranges::fill(y, 0);
    if (block.hessian.empty()) {
      std::ranges::fill(fitted, 0.0F);
      for (Index j = 0; j < m; ++j) add(block.begin + j, x[j], fitted.data());
      for (Index j = 0; j < m; ++j) y[j] = dot(block.begin + j, fitted.data());
    } else {
      for (Index j = 0; j < m; ++j) {
        for (Index l = 0; l < m; ++l) y[l] += block.hessian[l + j * m] * x[j];
      }
    }
    value = std::sqrt(data::dense::dot(y, y));
    if (value == 0) break;
    for (Index j = 0; j < m; ++j) x[j] = y[j] / value;
  }
  return std::max(largest, value);
}

}  // namespace les::solver
