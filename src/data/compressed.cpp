#include "les/data/compressed.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "les/data/kernels.hpp"

namespace les::data {

CrossProducts::CrossProducts(const parallel::Team& team, const View& view, std::span<const Index> rows,
                             std::span<const double> weights)
    : size_(team.sum(view.columns()) + 1) {
  constexpr Index kRowsAtOnce = 512;
  const auto sums = dense::as_matrix(sums_, size_, size_);
  std::vector<double> mine;
  for (Index first = 0; first < std::ssize(rows); first += kRowsAtOnce) {
    const auto some = rows.subspan(first, std::min(kRowsAtOnce, std::ssize(rows) - first));
    std::vector<double> roots;
    for (const Index i : some) roots.push_back(std::sqrt(weights[i]));
    const auto own = dense::as_matrix(mine, std::ssize(some), view.columns());
    for (Index j = 0; j < own.columns; ++j) {
      view.read(j, some, &own(0, j));
      for (Index i = 0; i < own.rows; ++i) own(i, j) *= roots[i];
    }
    if (team.size() > 1) mine = team.all_gather(mine);
    if (first / kRowsAtOnce % team.size() != team.rank()) continue;
    mine.insert(mine.end(), roots.begin(), roots.end());
    dense::add_square(1, dense::Op::kTransposed, dense::as_matrix(mine, own.rows, size_), sums);
  }
  team.sum(sums_);
}

void CrossProducts::subtract_from(const CrossProducts& whole) {
  std::ranges::transform(whole.sums_, sums_, sums_.begin(), std::minus{});
}

std::vector<double> CrossProducts::covariance(std::span<const double> rescale) const {
  const Index p = size_ - 1;
  const double weight = sums_.back();
  std::vector<double> means(p);
  for (Index j = 0; j < p; ++j) means[j] = sums_[p + j * size_] / weight;
  std::vector<double> result(p * p);
  for (Index j = 0; j < p; ++j) {
    for (Index i = j; i < p; ++i) {
      result[i + j * p] = (sums_[i + j * size_] / weight - means[i] * means[j]) * rescale[i] * rescale[j];
    }
  }
  return result;
}

CompressedDesign::CompressedDesign(Index p, Index first) : p_(p), first_(first) {
  for (Index j = 0; j < p; ++j) start_.push_back(start_.back() + padded(j + 1));
  factor_ = Buffer<double>(start_.back());
}

namespace {

// Replaces the matrix by its factor, and returns what had to be added to its diagonal; negative on failure.
double factorize_steadily(std::vector<double>& gram, Index p) {
  constexpr double kJitter = 1e-12;  // duplicated columns make the matrix singular
  const auto lower = dense::as_matrix(gram, p, p);
  // LAPACK leaves the upper triangle alone, so it can keep a copy.
  std::vector<double> diagonal(p);
  for (Index j = 0; j < p; ++j) {
    diagonal[j] = lower(j, j);
    for (Index i = j + 1; i < p; ++i) lower(j, i) = lower(i, j);
  }
  bool is_steady = dense::cholesky(lower);
  for (Index j = 0; j < p; ++j) is_steady = is_steady && lower(j, j) * lower(j, j) > kJitter;
  if (is_steady) return 0;
  for (Index j = 0; j < p; ++j) {
    lower(j, j) = diagonal[j] + kJitter;
    for (Index i = j + 1; i < p; ++i) lower(i, j) = lower(j, i);
  }
  return dense::cholesky(lower) ? kJitter : -1;
}

}  // namespace

std::optional<CompressedDesign> CompressedDesign::factorize(const parallel::Team& team,
                                                            std::vector<double> gram, double rounding,
                                                            Index p, Index first) {
  const auto lower = dense::as_matrix(gram, p, p);
  std::vector<bool> is_zero(p);
  for (Index j = 0; j < p; ++j) {
    is_zero[j] = lower(j, j) == 0;
    if (is_zero[j]) lower(j, j) = 1;
  }
  // On one rank, since the factor of a nearly singular matrix depends on how it was rounded.
  const Agreed jitter = team.of_root(team.is_root() ? factorize_steadily(gram, p) : 0);
  if (jitter < 0) return std::nullopt;
  team.broadcast(gram);
  CompressedDesign design(p, first);
  design.error_ = jitter.value() + rounding;
  for (Index j = 0; j < p; ++j) {
    if (is_zero[j]) continue;
    for (Index i = 0; i <= j; ++i) design.factor_[design.start_[j] + i] = lower(j, i);
  }
  return design;
}

std::vector<double> CompressedDesign::response(std::span<const double> products, double square) const {
  std::vector<double> y(padded(rows()));
  for (Index j = 0; j < p_; ++j) {
    const std::span<const double> column(&factor_[start_[j]], j + 1);
    if (column[j] > 0) y[j] = (products[j] - dense::dot(column.first(j), y)) / column[j];
  }
  y[p_] = std::sqrt(std::max(0.0, square - dense::dot(y, y)));
  return y;
}

// Calls work(pointers, first, count, length) for runs of columns of one length.
template <class Work>
void CompressedDesign::for_runs(std::span<const Index> columns, Work work) const {
  std::array<const double*, kRowBlock> pointers;  // NOLINT(*-member-init)
  for (Index first = 0, count = 0; first < std::ssize(columns); first += count) {
    const Index length = extent(columns[first]);
    for (count = 0; first + count < std::ssize(columns) && extent(columns[first + count]) == length;
         ++count) {
      pointers[count] = &factor_[start_[first_ + columns[first + count]]];
    }
    work(pointers.data(), first, count, length);
  }
}

namespace {
constexpr std::array<double, kRowBlock> kNoCentres{};
}

void CompressedDesign::dots(std::span<const Index> columns, const double* v, double* out) const {
  for_runs(columns, [&](const double* const* pointers, Index first, Index count, Index length) {
    kernels().float64.dots(pointers, kNoCentres.data(), count, v, length, out + first);
  });
}

void CompressedDesign::add(std::span<const Index> columns, const double* factors, double* y) const {
  for_runs(columns, [&](const double* const* pointers, Index first, Index count, Index length) {
    kernels().float64.add(pointers, kNoCentres.data(), factors + first, count, y, length);
  });
}

void CompressedDesign::estimate(std::span<const Index> columns, std::span<const Probe> probes,
                                Estimates& out) const {
  out.resize(columns.size(), probes.size());
  std::ranges::fill(out.radii, 1e-6F);  // rounding to single precision, as no column is longer than 1
  std::vector<double> products(columns.size());
  for (std::size_t k = 0; k < probes.size(); ++k) {
    dots(columns, probes[k].exact.data(), products.data());
    std::ranges::transform(products, out.of_probe(k),
                           [&](double value) { return probes[k].relative(value); });
  }
}

}  // namespace les::data
