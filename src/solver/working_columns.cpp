#include "les/solver/working_columns.hpp"

#include <cmath>
#include <numeric>

#include "les/parallel/phase.hpp"

namespace les::solver {

template <class Real>
WorkingColumns<Real>::WorkingColumns(const Problem& problem, const model::Curvature& curvature)
    : problem_(problem), kernels_(data::kernels()), weighted_(problem, curvature) {}

template <class Real>
auto WorkingColumns<Real>::take_slot() -> Entry* {
  if (free_slots_.empty()) {
    constexpr Index kChunkEntries = (Index{2} << 20) / sizeof(Entry);  // a huge page
    const Index count =
        std::min(problem_.dataset().partition.n_columns(), (kChunkEntries + length() - 1) / length());
    store_.emplace_back(count * length());
    for (Index k = count - 1; k >= 0; --k) free_slots_.push_back(store_.back().data() + k * length());
  }
  Entry* slot = free_slots_.back();
  free_slots_.pop_back();
  return slot;
}

template <class Real>
auto WorkingColumns<Real>::load(Index column, Entry* slot) const -> Member {
  const std::span<const double> values = weighted_.read(column);
  const Index extent = std::ssize(values);
  double step = 1;
  if constexpr (kExact) {
    std::ranges::copy(values, slot);
  } else {
    step = kernels_.shorten(values.data(), extent, slot);
  }
  std::fill(slot + extent, slot + length(), 0);
  const double curvature = data::dense::dot(values, values);
  // What the covariates leave of a column that they explain is rounding noise.
  return {slot, step, extent, curvature > 1e-20 ? curvature : 0};
}

template <class Real>
Index WorkingColumns<Real>::point_at(std::span<const Index> positions) const {
  pointers_.resize(positions.size());
  numbers_.resize(positions.size());
  Index extent = 0;
  for (std::size_t c = 0; c < positions.size(); ++c) {
    pointers_[c] = members_[positions[c]].values;
    extent = std::max(extent, members_[positions[c]].extent);
  }
  parallel::count_flops(2 * extent * std::ssize(positions));
  return extent;
}

template <class Real>
data::Prefetch WorkingColumns<Real>::prefetch(std::span<const Index> positions, Index lead,
                                              Index offset) const requires(!kExact) {
  constexpr std::size_t kOwnLead = 4;  // as many as a kernel takes together
  fetched_.resize(positions.size());
  for (std::size_t c = 0; c < positions.size(); ++c)
    fetched_[c] = lead > 0 ? ahead(positions[c] + lead) + offset
                           : pointers_[std::min(c + kOwnLead, positions.size() - 1)];
  return {fetched_.data(), lead > 0 ? 1 : 0};
}

template <class Real>
void WorkingColumns<Real>::add_many(std::span<const Index> positions, const double* factors, Real* fitted,
                                    Index lead) const {
  if constexpr (kExact) {
    for (std::size_t c = 0; c < positions.size(); ++c) add(positions[c], factors[c], fitted);
  } else {
    const Index extent = point_at(positions);
    for (std::size_t c = 0; c < positions.size(); ++c)
      numbers_[c] = static_cast<float>(factors[c] * members_[positions[c]].step);
    kernels_.axpys(numbers_.data(), pointers_.data(), std::ssize(positions), fitted, extent,
                   prefetch(positions, lead, extent / 2));
  }
}

template <class Real>
void WorkingColumns<Real>::dot_many(std::span<const Index> positions, const Real* fitted, double* out,
                                    Index lead) const {
  if constexpr (kExact) {
    for (std::size_t c = 0; c < positions.size(); ++c) out[c] = dot(positions[c], fitted);
  } else {
    const Index extent = point_at(positions);
    kernels_.dots(pointers_.data(), std::ssize(positions), fitted, extent, numbers_.data(),
                  prefetch(positions, lead, 0));
    for (std::size_t c = 0; c < positions.size(); ++c) out[c] = members_[positions[c]].step * numbers_[c];
  }
}

template <class Real>
std::vector<Real> WorkingColumns<Real>::expand(std::span<const Index> positions) const {
  std::vector<Real> columns(positions.size() * length());
  for (std::size_t k = 0; k < positions.size(); ++k) add(positions[k], 1, &columns[k * length()]);
  return columns;
}

template <class Real>
std::vector<Real> WorkingColumns<Real>::products(std::span<const Index> positions,
                                                 const std::vector<Real>& others) const {
  const std::size_t count = others.size() / length();
  std::vector<Real> result(positions.size() * count);
  if constexpr (kExact) {
    for (std::size_t c = 0; c < positions.size(); ++c) {
      for (std::size_t k = 0; k < count; ++k)
        result[c * count + k] = dot(positions[c], &others[k * length()]);
    }
  } else {
    data::Buffer<float> aligned(std::ssize(others));
    std::ranges::copy(others, aligned.begin());
    std::vector<const float*> right(count);
    for (std::size_t k = 0; k < count; ++k) right[k] = aligned.data() + k * length();
    std::vector<const std::int16_t*> left(positions.size());
    std::ranges::transform(positions, left.begin(), [&](Index at) { return members_[at].values; });
    std::vector<float> raw(result.size());
    parallel::count_flops(2 * length() * std::ssize(raw));
    kernels_.products(left.data(), std::ssize(left), right.data(), std::ssize(right), length(), raw.data());
    for (std::size_t c = 0; c < left.size(); ++c) {
      const auto step = static_cast<float>(members_[positions[c]].step);
      for (std::size_t k = 0; k < count; ++k) result[c * count + k] = step * raw[k * left.size() + c];
    }
  }
  return result;
}

template <class Real>
void WorkingColumns<Real>::assign(const WorkingSet& working) {
  const std::vector<Index>& columns = working.columns();
  const std::vector<Index>& loaded = set_.columns();
  if (columns == loaded) return;
  const parallel::Phase phase(parallel::Phase::kLoadColumns);
  std::vector<Member> members(columns.size());
  std::size_t old = 0;
  for (std::size_t c = 0; c < columns.size(); ++c) {
    while (old < loaded.size() && loaded[old] < columns[c]) free_slots_.push_back(members_[old++].values);
    if (old < loaded.size() && loaded[old] == columns[c]) members[c] = members_[old++];
  }
  for (; old < loaded.size(); ++old) free_slots_.push_back(members_[old].values);
  for (std::size_t c = 0; c < columns.size(); ++c) {
    if (members[c].values == nullptr) members[c] = load(columns[c], take_slot());
  }
  keep_hessians(working);
  members_ = std::move(members);
  set_ = working;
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
  for (Index c = 0; c < size(); ++c) members_[c] = load(set_.columns()[c], members_[c].values);
  for (Hessian& hessian : hessians_) hessian = {};
}

template <class Real>
auto WorkingColumns<Real>::hessian(Index block) -> const Hessian& {
  Hessian& hessian = hessians_[block];
  if (hessian.lipschitz >= 0) return hessian;
  const WorkingSet::Block& members = set_.blocks()[block];
  const Index m = members.end - members.begin;
  constexpr Index kLargestHessian = 256;
  if (2 * m <= length() && m <= kLargestHessian) {
    std::vector<Index> positions(m);
    std::iota(positions.begin(), positions.end(), members.begin);
    const std::vector<Real> entries = products(positions, expand(positions));
    hessian.entries.assign(entries.begin(), entries.end());
  }
  hessian.lipschitz = largest_eigenvalue(members, hessian);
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
double WorkingColumns<Real>::largest_eigenvalue(const WorkingSet::Block& block,
                                                const Hessian& hessian) const {
  const Index m = block.end - block.begin;
  Column x(m);
  Column y(m);
  double largest = 0;
  for (Index j = 0; j < m; ++j) {
    x[j] = 0.3 + std::sin(static_cast<double>(1 + j * j));  // unlike any pattern in data
    largest = std::max(largest, members_[block.begin + j].curvature);
  }
  if (m == 1 || largest == 0) return largest;
  data::Buffer<Real> fitted(hessian.entries.empty() ? length() : 0);
  double value = 0;
  for (int i = 0; i < 20; ++i) {
    std::ranges::fill(y, 0);
    if (hessian.entries.empty()) {
      std::ranges::fill(fitted, Real{0});
      for (Index j = 0; j < m; ++j) add(block.begin + j, x[j], fitted.data());
      for (Index j = 0; j < m; ++j) y[j] = dot(block.begin + j, fitted.data());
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
