#include "les/input/columns/stray_ids.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <unordered_set>

#include "les/files/unicode.hpp"
#include "les/input/name_index.hpp"
#include "les/input/samples/ids.hpp"
#include "les/input/samples/row_variables.hpp"
#include "les/input/stores/filler.hpp"
#include "les/input/text/cells.hpp"

namespace les::input {
namespace {

constexpr Index kFewestRows = 10;
constexpr Index kFewestRowsIfScattered = 20;
constexpr Index kFeaturesAtEachEnd = 200;  // ids stand before the measurements, or after them
constexpr Index kMostIds = 5;              // more such columns are counts

enum Likeness : std::uint8_t { kUnlike, kInRuns, kScattered, kPacked };

/// The number of different values, if all are whole and equal ones stand together. Else 0.
Index count_runs(std::span<const double> values) {
  std::unordered_set<double> seen;
  double last = text::kNaN;
  for (const double value : values) {
    if (std::isnan(value) || value == last) continue;
    if (value != std::trunc(value) || !seen.insert(value).second) return 0;
    last = value;
  }
  return std::ssize(seen);
}

/// Numbers that are packed into little more than their own count do not all differ by chance.
Likeness likeness(const data::ColumnStore& x, Index column, std::span<const Index> first_rows) {
  std::vector<double> values(first_rows.size());
  x.read_rows(column, first_rows, text::kNaN, values.data());
  if (count_runs(values) == 0) return kUnlike;
  values.resize(x.rows());
  x.read(column, text::kNaN, values.data());
  std::erase_if(values, [](double value) { return std::isnan(value); });
  const Index rows = std::ssize(values);
  const Index runs = count_runs(values);
  if (rows < kFewestRows || 2 * rows < x.rows()) return kUnlike;
  if (runs < rows)
    return runs >= IdCounts::kMany && rows <= IdCounts::kMostRowsOfOne * runs ? kInRuns : kUnlike;
  const auto [least, most] = std::ranges::minmax(values);
  const double spread = (most - least) / static_cast<double>(rows);
  if (rows < kFewestRowsIfScattered) return spread < 1 ? kPacked : kUnlike;
  return spread < 2 ? kPacked : kScattered;
}

}  // namespace

void warn_of_stray_ids(const parallel::Team& world, const data::Dataset& dataset, const ReadOptions& options,
                       Notes& notes) {
  if (dataset.n_rows() < kFewestRows) return;
  const Index p = dataset.n_features();
  const Index skipped = std::max<Index>(p - 2 * kFeaturesAtEachEnd, 0);
  const std::vector<Index> first_rows = first_indices(kFewestRows);
  std::vector<double> found(p - skipped);
  for (Index j = 0; j < dataset.partition.n_columns(); ++j) {
    const Index feature = dataset.partition.features[j];
    if (feature >= kFeaturesAtEachEnd && feature < kFeaturesAtEachEnd + skipped) continue;
    found[feature < kFeaturesAtEachEnd ? feature : feature - skipped] = likeness(*dataset.x, j, first_rows);
  }
  world.max(found);
  const auto features_between = [&](Likeness least, Likeness most) {
    data::Names names;
    for (Index at = 0; at < std::ssize(found); ++at) {
      if (found[at] < static_cast<double>(least) || found[at] > static_cast<double>(most)) continue;
      const std::string name = dataset.schema.features[at < kFeaturesAtEachEnd ? at : at + skipped];
      if (std::ranges::count(options.keep, name) == 0) names.push_back(name);
    }
    return names;
  };
  const data::Names in_runs = features_between(kInRuns, kInRuns);
  if (in_runs.size() > 0 && in_runs.size() <= kMostIds && dataset.subjects.empty() &&
      options.column_for(kSubject).empty()) {
    notes.warn(
        fmt::format("{0} is a feature, but its equal whole numbers stand together, as the ids of subjects "
                    "with several rows "
                    "do. If it names subjects, held-out scores are too good without --subject {0}; if not, "
                    "give --subject none",
                    text::shown(in_runs[0])));
  }
  for (const Likeness least : {kScattered, kPacked}) {
    const data::Names names = features_between(least, kPacked);
    if (names.size() > kMostIds) continue;
    if (names.size() == 0) return;
    return notes.warn(fmt::format(
        "{} {} whole numbers that all differ, as an identifier does, but {}; --drop leaves out an "
        "identifier",
        listed(names), names.size() == 1 ? "holds" : "each hold",
        names.size() == 1 ? "is a feature" : "they are features"));
  }
}

}  // namespace les::input
