#include "les/solver/units.hpp"

#include <array>
#include <cmath>
#include <numeric>

#include "les/parallel/phase.hpp"

namespace les::solver {
namespace {

// Multiplies each column's value by the boost of its limit.
template <class T>
void apply_limits(std::span<const Index> columns, std::span<const Limit> limits, std::vector<T>& values) {
  if (columns.empty()) return;
  const bool consecutive = columns.back() - columns.front() + 1 == std::ssize(columns);
  Index c = 0;
  for (auto limit = std::ranges::upper_bound(limits, columns.front(), {}, &Limit::end);
       limit != limits.end() && limit->begin <= columns.back(); ++limit) {
    if (consecutive) c = std::max<Index>(0, limit->begin - columns.front());
    while (columns[c] < limit->begin) ++c;
    for (; c < std::ssize(columns) && columns[c] < limit->end; ++c) values[c] *= static_cast<T>(limit->boost);
  }
}

}  // namespace

Units::Units(const Problem& problem, const Term& term)
    : design_(problem.design()),
      partition_(problem.dataset().partition),
      term_(term),
      whole_(term.penalty().enters_whole()) {
  rates_.reserve(term.entry_thresholds().size());
  for (const double threshold : term.entry_thresholds()) rates_.push_back(static_cast<float>(1 / threshold));
}

std::vector<Index> Units::all() const {
  std::vector<Index> units(size());
  std::iota(units.begin(), units.end(), 0);
  return units;
}

std::vector<Index> Units::columns(std::span<const Index> units) const {
  if (!whole_) return {units.begin(), units.end()};
  std::vector<Index> all;
  for (const Index unit : units) {
    for (Index j = first_column(unit); j < first_column(unit + 1); ++j) all.push_back(j);
  }
  return all;
}

std::vector<Index> Units::completed(std::span<const Index> some) const {
  if (!whole_) return columns(some);
  std::vector<Index> groups;
  for (const Index j : some) {
    if (groups.empty() || j >= first_column(groups.back() + 1)) groups.push_back(partition_.group_of(j));
  }
  return columns(groups);
}

std::span<const float> Units::Tile::entry_lambdas(std::size_t k, Kind kind, std::span<const Limit> limits) {
  const float norm = kind == kUpperBound ? static_cast<float>(probes_[k].norm) : 0;
  const float* values = estimates_.of_probe(k);
  const float* radii = estimates_.radii.data();
  const Index count = std::ssize(units);
  lambdas_.resize(count);
  float* lambdas = lambdas_.data();
  if (!owner_.whole_) {
    const float* rates = rates_.data();
#pragma omp simd
    for (Index c = 0; c < count; ++c) lambdas[c] = (std::abs(values[c]) + radii[c] * norm) * rates[c];
    apply_limits(units, limits, lambdas_);
    return lambdas_;
  }
  const Values sizes = absolute(k, kind);
  for (Index i = 0, at = 0; i < count; at += owner_.width(units[i++])) {
    lambdas[i] = static_cast<float>(owner_.term_.penalty().entry_norm(
        owner_.term_.unit_group(units[i]), sizes.subspan(at, owner_.width(units[i]))));
  }
  return lambdas_;
}

Values Units::Tile::absolute(std::size_t k, Kind kind) {
  const double norm = kind == kUpperBound ? probes_[k].norm : 0;
  const float* values = estimates_.of_probe(k);
  sizes_.resize(estimates_.radii.size());
#pragma omp simd
  for (std::size_t c = 0; c < sizes_.size(); ++c)
    sizes_[c] = std::abs(values[c]) + estimates_.radii[c] * norm;
  return sizes_;
}

void Units::for_tiles(std::span<const Index> units, std::span<const data::Probe> probes,
                      const std::function<void(Tile&)>& visit) const {
  constexpr Index kTileColumns = 512;
  Tile tile(*this, probes);
  for (; !units.empty(); units = units.subspan(tile.units.size())) {
    Index count = whole_ ? 0 : std::min(kTileColumns, std::ssize(units));
    for (Index taken = 0; whole_ && count < std::ssize(units) && taken < kTileColumns;)
      taken += width(units[count++]);
    tile.units = units.first(count);
    if (whole_) {
      design_.estimate(columns(tile.units), probes, tile.estimates_);
    } else {
      design_.estimate(tile.units, probes, tile.estimates_);
      tile.rates_.resize(count);
      for (Index c = 0; c < count; ++c) tile.rates_[c] = rates_[units[c]];
    }
    visit(tile);
  }
}

Column Units::exact_entry_lambdas(std::span<const Index> units, const Column& residual,
                                  std::span<const Limit> limits) const {
  const std::vector<Index> all = columns(units);
  Column u(all.size());
  design_.dots(all, residual.data(), u.data());
  Column lambdas(units.size());
  for (Index i = 0, at = 0; i < std::ssize(units); at += width(units[i++])) {
    lambdas[i] = whole_ ? term_.penalty().entry_norm(term_.unit_group(units[i]),
                                                     std::span(u).subspan(at, width(units[i])))
                        : std::abs(u[i]) / term_.entry_thresholds()[units[i]];
  }
  apply_limits(units, limits, lambdas);
  return lambdas;
}

double Units::lambda_max(const Column& residual) const {
  const parallel::Phase phase(parallel::Phase::kScreenAll);
  const auto vanishing = [&](Index unit, Values u) {
    return whole_ ? term_.penalty().lambda_max(term_.unit_group(unit), u)
                  : std::abs(u[0]) / term_.entry_thresholds()[unit];
  };
  double largest = 0;
  const std::array probes{design_.probe(residual)};
  for_tiles(all(), probes, [&](Tile& tile) {
    Values bounds = tile.absolute(0, Tile::kUpperBound);
    for (const Index unit : tile.units) {
      if (vanishing(unit, bounds.first(width(unit))) > largest) {
        Column u(width(unit));
        design_.dots(columns({&unit, 1}), residual.data(), u.data());
        largest = std::max(largest, vanishing(unit, u));
      }
      bounds = bounds.subspan(width(unit));
    }
  });
  return largest;
}

}  // namespace les::solver
