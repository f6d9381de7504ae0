#include "les/solver/steps/large_system.hpp"

#include <cmath>
#include <utility>

#include "les/solver/policy.hpp"

namespace les::solver {

template <class Real>
LargeSystem<Real>::LargeSystem(const Problem& problem, WorkingColumns<Real>& columns, Values b,
                               const TermDerivatives& derivatives, Merge merge, double damping)
    : team_(problem.team()),
      columns_(columns),
      groups_span_ranks_(problem.dataset().groups.overlapping()),
      along_(groups_span_ranks_ ? problem.dataset().groups.size() : 0),
      fitted_(columns.length()) {
  std::vector<Coupling> by_position = derivatives.couplings;
  if (groups_span_ranks_) std::ranges::stable_sort(by_position, {}, &Coupling::position);
  std::span<const Coupling> rest = by_position;
  for (Index k = 0; k < std::ssize(columns.set().blocks()); ++k) {
    const WorkingSet::Block& block = columns.set().blocks()[k];
    const auto count = std::ranges::lower_bound(rest, block.end, {}, &Coupling::position) - rest.begin();
    const Index begin = members_.size();
    const std::size_t first_coupling = couplings_.size();
    add_variables(block, b, derivatives, rest.first(count), groups_span_ranks_ ? Merge::kNone : merge,
                  damping);
    rest = rest.subspan(count);
    if (members_.size() > begin)
      blocks_.push_back(
          {begin, members_.size(), block_factor(k, begin, std::span(couplings_).subspan(first_coupling))});
  }
  scratch_.resize(singles_.size());
}

template <class Real>
void LargeSystem<Real>::add_variables(const WorkingSet::Block& block, Values b,
                                      const TermDerivatives& derivatives, std::span<const Coupling> couplings,
                                      Merge merge, double damping) {
  const auto is_merged = [&](Index c) {
    return merge == Merge::kAll || (merge == Merge::kTied &&
                                    derivatives.diagonal[c] > policy::kTiedCurvature * columns_.curvature(c));
  };
  const Index own_group = std::ssize(along_);
  if (!groups_span_ranks_) along_.push_back(0);
  auto coupling = couplings.begin();
  for (Index c = block.begin; c < block.end; ++c) {
    if (b[c] == 0 || is_merged(c)) continue;
    for (; coupling != couplings.end() && coupling->position <= c; ++coupling) {
      if (coupling->position == c)
        couplings_.push_back(
            {members_.size(), groups_span_ranks_ ? coupling->group : own_group, coupling->value});
    }
    singles_.push_back(members_.size());
    single_positions_.push_back(c);
    members_.items.push_back(c);
    members_.close();
    entries_.push_back(1);
    curvatures_.push_back(columns_.curvature(c));
    diagonal_.push_back(derivatives.diagonal[c] + damping * columns_.curvature(c));
  }
  double reach = 0;  // v'D^-1 v, which is both the direction's diagonal and its coupling
  for (const Coupling& member : couplings) {
    if (!is_merged(member.position) || !std::isnormal(derivatives.diagonal[member.position])) continue;
    members_.items.push_back(member.position);
    entries_.push_back(member.value / derivatives.diagonal[member.position]);
    reach += entries_.back() * member.value;
  }
  if (std::ssize(members_.items) == members_.start.back()) return;
  const Index variable = members_.size();
  members_.close();
  merged_.push_back(variable);
  diagonal_.push_back(std::max(reach, reach * reach));
  couplings_.push_back({variable, own_group, reach});
  columns_.add_many(members_[variable], &entries_[members_.start[variable]],
                    images_.emplace_back(columns_.length()).data(), 0);
  curvatures_.push_back(columns_.inner(images_.back().data(), images_.back().data()));
}

template <class Real>
Column LargeSystem<Real>::block_factor(Index block, Index begin, std::span<const Coupling> couplings) {
  constexpr double kRelativeRidge =
      1e-3;  // or nearly equal columns would magnify the rounding of the products
  const Index size = members_.size() - begin;
  Column diagonal(size);
  for (Index j = 0; j < size; ++j) diagonal[j] = curvatures_[begin + j] + diagonal_[begin + j];
  if (size == 1) {
    for (const Coupling& one : couplings) diagonal[0] -= one.value * one.value;
    return diagonal;
  }
  const std::vector<float>& gram = columns_.hessian(block).entries;
  if (gram.empty()) return diagonal;
  const WorkingSet::Block& within = columns_.set().blocks()[block];
  Column entries;
  const auto matrix = data::dense::as_matrix(entries, size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index e = members_.start[begin + j]; e < members_.start[begin + j + 1]; ++e) {
      const float* column = &gram[(members_.items[e] - within.begin) * (within.end - within.begin)];
      for (Index i = j; i < size; ++i) {
        for (Index f = members_.start[begin + i]; f < members_.start[begin + i + 1]; ++f)
          matrix(i, j) += entries_[e] * entries_[f] * column[members_.items[f] - within.begin];
      }
    }
    matrix(j, j) += diagonal_[begin + j] + kRelativeRidge * curvatures_[begin + j];
  }
  for (const Coupling& one : couplings) {
    for (const Coupling& other : couplings) {
      if (other.group == one.group && other.position >= one.position)
        matrix(other.position - begin, one.position - begin) -= other.value * one.value;
    }
  }
  return data::dense::cholesky(matrix) ? entries : diagonal;
}

template <class Real>
Column LargeSystem<Real>::restrict(Values by_column) const {
  Column result(members_.size());
  for (Index k = 0; k < members_.size(); ++k) {
    for (Index e = members_.start[k]; e < members_.start[k + 1]; ++e)
      result[k] += entries_[e] * by_column[members_.items[e]];
  }
  return result;
}

template <class Real>
void LargeSystem<Real>::prolong(Values x, std::span<double> by_column) const {
  for (Index k = 0; k < members_.size(); ++k) {
    for (Index e = members_.start[k]; e < members_.start[k + 1]; ++e)
      by_column[members_.items[e]] += x[k] * entries_[e];
  }
}

template <class Real>
void LargeSystem<Real>::multiply_transposed(const Real* fitted, std::span<double> y) const {
  columns_.dot_many(single_positions_, fitted, scratch_.data(), 0);
  for (std::size_t k = 0; k < singles_.size(); ++k) y[singles_[k]] = scratch_[k];
  for (std::size_t k = 0; k < merged_.size(); ++k) y[merged_[k]] = columns_.inner(images_[k].data(), fitted);
}

template <class Real>
void LargeSystem<Real>::multiply(Values x, std::span<double> y) {
  std::ranges::fill(fitted_, Real{0});
  for (std::size_t k = 0; k < merged_.size(); ++k)
    data::dense::add(static_cast<Real>(x[merged_[k]]), image(k), fitted_);
  for (std::size_t k = 0; k < singles_.size(); ++k) scratch_[k] = x[singles_[k]];
  columns_.add_many(single_positions_, scratch_.data(), fitted_.data(), 0);
  team_.sum(std::span<Real>(fitted_));
  multiply_transposed(fitted_.data(), y);
  std::ranges::fill(along_, 0);
  for (const Coupling& coupling : couplings_) along_[coupling.group] += coupling.value * x[coupling.position];
  if (groups_span_ranks_) team_.sum(along_);
  for (std::size_t j = 0; j < y.size(); ++j) y[j] += diagonal_[j] * x[j];
  for (const Coupling& coupling : couplings_) y[coupling.position] -= coupling.value * along_[coupling.group];
  parallel::count_flops(2 * std::ssize(y) + 4 * std::ssize(couplings_));
}

template <class Real>
void LargeSystem<Real>::precondition(Values x, std::span<double> y) {
  std::ranges::copy(x, y.begin());
  for (DiagonalBlock& block : blocks_) {
    const Index size = block.end - block.begin;
    if (std::ssize(block.factor) > size) {
      data::dense::solve_cholesky({block.factor.data(), size, size, size}, &y[block.begin]);
      continue;
    }
    for (Index j = 0; j < size; ++j) y[block.begin + j] *= block.factor[j] > 0 ? 1 / block.factor[j] : 0;
  }
}

template class LargeSystem<float>;
template class LargeSystem<double>;

}  // namespace les::solver
