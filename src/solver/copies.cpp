#include "les/solver/copies.hpp"

#include <algorithm>
#include <cmath>

#include "les/data/random.hpp"

namespace les::solver {
namespace {

// The same on every rank. Its product with a vector has that vector's weighted mean square as its variance.
Column random_probe(const TrainingSet& training, std::size_t which) {
  constexpr double kInverseVariance = 12;  // of a uniform number
  data::Random random(0, data::Purpose::kTrace, 0, which + 1);
  Column probe(training.weights().size());
  for (const Index i : training.rows())
    probe[i] = std::sqrt(kInverseVariance * training.weights()[i]) * (random.uniform() - 0.5);
  return probe;
}

Column view_products(const TrainingSet& training, std::span<const Index> columns, const Column& probe) {
  Column products(columns.size());
  training.view().dots(columns, probe.data(), products.data());
  return products;
}

bool has_lone_feature(const data::Groups& groups) {
  return std::ranges::adjacent_find(groups.members.start, [](Index begin, Index end) {
           return end == begin + 1;
         }) != groups.members.start.end();
}

}  // namespace

std::vector<Copy> find_copies(const TrainingSet& training, std::span<const Index> features) {
  constexpr std::size_t kProbes = 4;  // each lets other columns through with about the chance `tolerance`
  struct Signed {
    Index feature;
    std::array<double, kProbes> sizes;
  };
  if (features.empty()) return {};
  const parallel::Team& team = training.team_data().team;
  const data::Dataset& dataset = training.team_data().dataset;
  const double tolerance = std::max(1e-10, 10 * dataset.x->rounding());
  std::array<Column, kProbes> probes;
  for (std::size_t k = 0; k < kProbes; ++k) probes[k] = random_probe(training, k);
  const auto signed_columns = [&](const std::vector<Index>& columns) {
    std::vector<Signed> all(columns.size());
    for (std::size_t k = 0; k < kProbes; ++k) {
      const Column products = view_products(training, columns, probes[k]);
      for (std::size_t c = 0; c < all.size(); ++c) {
        all[c].feature = dataset.partition.features[columns[c]];
        all[c].sizes[k] = std::abs(products[c]);
      }
    }
    return all;
  };

  std::vector<Index> varying;
  std::vector<Index> given;
  for (Index j = 0; j < training.view().columns(); ++j) {
    if (training.view().inverse_scale(j) == 0) continue;
    varying.push_back(j);
    if (std::ranges::binary_search(features, dataset.partition.features[j])) given.push_back(j);
  }
  std::vector<Signed> originals = team.all_gather(signed_columns(given));
  const auto first_size = [](const Signed& one) { return one.sizes.front(); };
  std::ranges::sort(originals, {}, first_size);
  const auto originals_near = [&](double size) {
    return std::span(std::ranges::lower_bound(originals, size - tolerance, {}, first_size),
                     std::ranges::upper_bound(originals, size + tolerance, {}, first_size));
  };

  const Column products = view_products(training, varying, probes.front());
  std::vector<Index> suspects;
  for (std::size_t c = 0; c < varying.size(); ++c) {
    if (!originals_near(std::abs(products[c])).empty()) suspects.push_back(varying[c]);
  }
  const auto is_close = [&](double one, double other) { return std::abs(one - other) <= tolerance; };
  std::vector<Copy> copies;
  for (const Signed& suspect : signed_columns(suspects)) {
    Index original = kNoLimit;
    for (const Signed& one : originals_near(first_size(suspect))) {
      if (std::ranges::equal(one.sizes, suspect.sizes, is_close)) original = std::min(original, one.feature);
    }
    if (original != kNoLimit && original != suspect.feature) copies.push_back({original, suspect.feature});
  }
  copies = team.all_gather(copies);
  std::ranges::sort(copies, {}, [](Copy copy) { return std::pair(copy.original, copy.feature); });
  return copies;
}

CopyMerger::CopyMerger(const Problem& problem, const Settings& settings, const Term& term)
    : problem_(problem),
      term_(term),
      is_lasso_(settings.penalty == "lasso"),
      is_orthonormal_(model::penalty_traits(settings.penalty).orthonormal),
      applies_(is_lasso_ || (model::penalty_traits(settings.penalty).convex &&
                             has_lone_feature(problem.dataset().groups))) {}

double CopyMerger::slope(Index local_group, Index column) const {
  const data::Dataset& dataset = problem_.dataset();
  if (!is_lasso_) {
    const bool is_alone =
        dataset.groups.members[dataset.partition.groups[local_group]].size() == 1 &&
        (!dataset.groups.overlapping() ||
         problem_.training().team_data().groups_of()[dataset.partition.features[column]].size() == 1);
    if (!is_alone) return HUGE_VAL;
  }
  if (problem_.training().view().inverse_scale(column) == 0) return HUGE_VAL;
  return term_.penalty().enters_whole() ? term_.unit_group(local_group).weight
                                        : term_.entry_thresholds()[column];
}

// On the data itself, since a compressed design keeps copies apart by the root of its rounding error.
void CopyMerger::sign(const std::vector<Index>& columns) {
  const TrainingSet& training = problem_.training();
  for (std::size_t k = 0; k < probes_.size() && !columns.empty(); ++k) {
    if (probes_[k].empty()) probes_[k] = random_probe(training, k);
    const Column products = view_products(training, columns, probes_[k]);
    for (std::size_t c = 0; c < columns.size(); ++c) {
      const double one = 1;
      SparseVector basis;  // of a lone column: itself or its negative
      if (is_orthonormal_) training.group_bases().expand({&columns[c], 1}, &one, basis.columns, basis.values);
      signatures_[columns[c]][k] = !basis.values.empty() && basis.values[0] < 0 ? -products[c] : products[c];
    }
  }
}

void CopyMerger::merge(const WorkingSet& working, std::span<double> b) {
  // Columns that differ by more have a best one, which the solver would be kept from.
  constexpr double kSame = 1e-12;
  /// Turned, like its coefficient, so that the first product is positive.
  struct Entry {
    Signature signature;
    double slope;
    double value;
    double turn;
    Index feature;
    Index position;
    Index rank;
  };
  if (!applies_) return;
  const Index rank = problem_.team().rank();
  std::vector<Entry> entries;
  std::vector<Index> fresh;
  for (const WorkingSet::Block& block : working.blocks()) {
    for (Index c = block.begin; c < block.end; ++c) {
      const Index j = working.columns()[c];
      const double own_slope = slope(block.group, j);
      if (!std::isfinite(own_slope)) continue;
      entries.push_back({{}, own_slope, b[c], 1, problem_.dataset().partition.features[j], c, rank});
      if (!signatures_.contains(j)) fresh.push_back(j);
    }
  }
  sign(fresh);
  for (Entry& entry : entries) {
    const Signature& signature = signatures_[working.columns()[entry.position]];
    entry.turn = std::copysign(1.0, signature[0]);
    entry.signature = {entry.turn * signature[0], entry.turn * signature[1]};
    entry.value *= entry.turn;
  }
  std::erase_if(entries, [](const Entry& entry) { return !std::isfinite(entry.signature[0]); });
  entries = problem_.team().all_gather(entries);
  std::ranges::sort(entries, {}, [](const Entry& one) { return std::pair(one.signature[0], one.feature); });

  for (auto begin = entries.begin(), end = begin; begin != entries.end(); begin = end) {
    const Entry lead = *begin;
    const auto near = std::find_if(begin, entries.end(), [&](const Entry& other) {
      return other.signature[0] - lead.signature[0] > kSame;
    });
    end = std::stable_partition(begin + 1, near, [&](const Entry& other) {
      return std::abs(other.signature[1] - lead.signature[1]) <= kSame &&
             std::abs(other.slope - lead.slope) <= kSame * lead.slope;
    });
    const std::span copies(begin, end);
    if (copies.size() == 1) continue;
    std::ranges::sort(copies, {}, &Entry::feature);
    double total = 0;
    for (const Entry& copy : copies) total += copy.value;
    for (const Entry& copy : copies) {
      if (copy.rank == rank) b[copy.position] = &copy == copies.data() && total != 0 ? copy.turn * total : 0;
    }
  }
}

}  // namespace les::solver
