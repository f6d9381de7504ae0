#include "les/input/columns/stray_ids.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <unordered_set>

#include "les/input/name_index.hpp"
#include "les/input/stores/filler.hpp"
#include "les/input/text/cells.hpp"

namespace les::input {
namespace {

constexpr Index kFewestRows = 10;
constexpr Index kFewestRowsIfScattered = 20;
constexpr Index kFeaturesAtEachEnd = 200;  // ids stand before the measurements, or after them
constexpr Index kMostIds = 5;              // more such columns are counts

enum Likeness : std::uint8_t { kUnlike, kScattered, kPacked };

bool are_distinct_and_whole(std::span<const double> values) {
  std::unordered_set<double> seen;
  return std::ranges::all_of(
      values, [&](double value) { return value == std::trunc(value) && seen.insert(value).second; });
}

/// Numbers that are packed into little more than their own count do not all differ by chance.
Likeness likeness(const data::ColumnStore& x, Index column, std::span<const Index> first_rows) {
  std::vector<double> values(first_rows.size());
  x.read_rows(column, first_rows, text::kNaN, values.data());
  if (!are_distinct_and_whole(values)) return kUnlike;
  values.resize(x.rows());
  x.read(column, text::kNaN, values.data());
  if (!are_distinct_and_whole(values)) return kUnlike;
  const auto [least, most] = std::ranges::minmax(values);
  const auto rows = static_cast<double>(x.rows());
  if (x.rows() < kFewestRowsIfScattered) return most - least < rows ? kPacked : kUnlike;
  return most - least < 2 * rows ? kPacked : kScattered;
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
  for (const Likeness least : {kScattered, kPacked}) {
    data::Names names;
    for (Index at = 0; at < std::ssize(found); ++at) {
      if (found[at] < static_cast<double>(least)) continue;
      const std::string name = dataset.schema.features[at < kFeaturesAtEachEnd ? at : at + skipped];
      if (std::ranges::count(options.keep, name) == 0) names.push_back(name);
    }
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
