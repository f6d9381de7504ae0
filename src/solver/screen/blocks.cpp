#include "les/solver/screen/blocks.hpp"

#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "les/parallel/phase.hpp"

namespace les::solver {
namespace {

// Smaller rates and bounds are raised to this, so that no product of them underflows to a false zero.
constexpr double kLeastRate = 1e-20;

double infinite_if_nan(double lambda, Values u) {
  const auto is_nan = [](double value) { return std::isnan(value); };
  return is_nan(lambda) || std::ranges::any_of(u, is_nan) ? std::numeric_limits<double>::infinity() : lambda;
}

// Multiplies each column's value by the multiplier of its limit.
template <class T>
void apply_limits(std::span<const Index> columns, std::span<const Limit> limits, std::vector<T>& values,
                  bool squared = false) {
  if (columns.empty()) return;
  const bool consecutive = columns.back() - columns.front() + 1 == std::ssize(columns);
  Index c = 0;
  for (auto limit = std::ranges::upper_bound(limits, columns.front(), {}, &Limit::end);
       limit != limits.end() && limit->begin <= columns.back(); ++limit) {
    if (consecutive) c = std::max<Index>(0, limit->begin - columns.front());
    while (columns[c] < limit->begin) ++c;
    const auto factor = static_cast<T>(limit->multiplier);
    for (; c < std::ssize(columns) && columns[c] < limit->end; ++c)
      values[c] *= squared ? factor * factor : factor;
  }
}

}  // namespace

ScreenBlocks::ScreenBlocks(const Problem& problem, const Term& term)
    : design_(problem.design()),
      partition_(problem.dataset().partition),
      term_(term),
      whole_(term.penalty().enters_whole()) {
  Column ones;
  for (Index group = 0; whole_ && group < size(); ++group) {
    ones.assign(width(group), 1);
    largest_rate_ = worst(largest_rate_, term.penalty().entry_norm(term.unit_group(group), ones));
  }
  for (const double threshold : term.entry_thresholds()) largest_rate_ = worst(largest_rate_, 1 / threshold);
  rates_.reserve(term.entry_thresholds().size());
  for (const double threshold : term.entry_thresholds()) {
    const bool never_enters = std::isinf(threshold);
    rates_.push_back(never_enters ? 0 : static_cast<float>(worst(kLeastRate, 1 / threshold / rate_unit())));
  }
}

std::vector<Index> ScreenBlocks::all() const {
  std::vector<Index> blocks(size());
  std::iota(blocks.begin(), blocks.end(), 0);
  return blocks;
}

std::vector<Index> ScreenBlocks::columns(std::span<const Index> blocks) const {
  if (!whole_) return {blocks.begin(), blocks.end()};
  Index count = 0;
  for (const Index block : blocks) count += width(block);
  std::vector<Index> all;
  all.reserve(count);
  for (const Index block : blocks) {
    for (Index j = first_column(block); j < first_column(block + 1); ++j) all.push_back(j);
  }
  return all;
}

std::vector<Index> ScreenBlocks::completed(std::span<const Index> some) const {
  if (!whole_) return columns(some);
  std::vector<Index> groups;
  groups.reserve(some.size());
  for (const Index j : some) {
    if (groups.empty() || j >= first_column(groups.back() + 1)) groups.push_back(partition_.group_of(j));
  }
  return columns(groups);
}

std::span<const float> ScreenBlocks::Batch::entry_lambdas(std::size_t k, Kind kind,
                                                          std::span<const Limit> limits) {
  const float* values = estimates_.of_probe(k);
  const float* radii = estimates_.radii.data();
  const Index count = std::ssize(blocks);
  lambdas_.resize(count);
  float* lambdas = lambdas_.data();
  if (!owner_.whole_) {
    const float* rates = rates_.data();
    const bool is_bound = kind == kUpperBound;
#pragma omp simd
    for (Index c = 0; c < count; ++c)
      lambdas[c] = (std::abs(values[c]) + (is_bound ? radii[c] : 0)) * rates[c];
    // Guesses favour the members of a growing group, whose thresholds are still falling.
    apply_limits(blocks, limits, lambdas_, !is_bound);
  } else {
    const Values sizes = absolute(k, kind);
    for (Index i = 0, at = 0; i < count; at += owner_.width(blocks[i++])) {
      const Values u = sizes.subspan(at, owner_.width(blocks[i]));
      const double lambda = owner_.term_.penalty().entry_norm(owner_.term_.unit_group(blocks[i]), u);
      lambdas[i] =
          static_cast<float>(worst(kind == kUpperBound ? kLeastRate : 0, lambda / owner_.rate_unit()));
    }
  }
  if (kind == kBestGuess) {
    constexpr float kLargest = std::numeric_limits<float>::max();
#pragma omp simd
    for (Index c = 0; c < count; ++c) lambdas[c] = lambdas[c] < kLargest ? lambdas[c] : kLargest;
  }
  return lambdas_;
}

Values ScreenBlocks::Batch::absolute(std::size_t k, Kind kind) {
  constexpr float kUnbounded = 1e30F;  // finite, since a penalty's norm may lose a NaN or an infinity
  const bool is_bound = kind == kUpperBound;
  const float* values = estimates_.of_probe(k);
  sizes_.resize(estimates_.radii.size());
#pragma omp simd
  for (std::size_t c = 0; c < sizes_.size(); ++c) {
    const float size = std::abs(values[c]) + (is_bound ? estimates_.radii[c] : 0);
    sizes_[c] = size < kUnbounded ? size : kUnbounded;
  }
  return sizes_;
}

void ScreenBlocks::for_batches(std::span<const Index> blocks, const Estimate& estimate,
                               const std::function<void(Batch&)>& visit) const {
  constexpr Index kBatchColumns = 512;
  Batch batch(*this);
  for (; !blocks.empty(); blocks = blocks.subspan(batch.blocks.size())) {
    Index count = whole_ ? 0 : std::min(kBatchColumns, std::ssize(blocks));
    for (Index taken = 0; whole_ && count < std::ssize(blocks) && taken < kBatchColumns;)
      taken += width(blocks[count++]);
    batch.blocks = blocks.first(count);
    if (whole_) {
      estimate(columns(batch.blocks), batch.estimates_);
    } else {
      estimate(batch.blocks, batch.estimates_);
      batch.rates_.resize(count);
      for (Index c = 0; c < count; ++c) batch.rates_[c] = rates_[blocks[c]];
    }
    visit(batch);
  }
}

Column ScreenBlocks::exact_entry_lambdas(std::span<const Index> blocks, const Column& residual,
                                         std::span<const Limit> limits) const {
  const std::vector<Index> all = columns(blocks);
  Column u(all.size());
  design_.dots(all, residual.data(), u.data());
  Column lambdas(blocks.size());
  for (Index i = 0, at = 0; i < std::ssize(blocks); at += width(blocks[i++])) {
    const Values own = std::span(u).subspan(at, width(blocks[i]));
    lambdas[i] = infinite_if_nan(whole_ ? term_.penalty().entry_norm(term_.unit_group(blocks[i]), own)
                                        : std::abs(u[i]) / term_.entry_thresholds()[blocks[i]],
                                 own);
  }
  apply_limits(blocks, limits, lambdas);
  return lambdas;
}

double ScreenBlocks::lambda_max(const Column& residual) const {
  const parallel::Phase phase(parallel::Phase::kScreenAll);
  const auto vanishing = [&](Index block, Values u) {
    return whole_ ? term_.penalty().lambda_max(term_.unit_group(block), u)
                  : std::abs(u[0]) / term_.entry_thresholds()[block];
  };
  double largest = 0;
  const std::array probes{design_.probe(residual)};
  for_batches(all(), probes, [&](Batch& batch) {
    batch.absolute(0, Batch::kUpperBound);
    for (double& size : batch.sizes_) size *= probes[0].norm;
    Values bounds = batch.sizes_;
    for (const Index block : batch.blocks) {
      if (!(vanishing(block, bounds.first(width(block))) <= largest)) {
        Column u(width(block));
        design_.dots(columns({&block, 1}), residual.data(), u.data());
        largest = std::max(largest, infinite_if_nan(vanishing(block, u), u));
      }
      bounds = bounds.subspan(width(block));
    }
  });
  return largest;
}

}  // namespace les::solver
