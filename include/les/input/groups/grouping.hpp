#pragma once

#include <fmt/format.h>

#include "les/input/columns/selection.hpp"
#include "les/input/labeller.hpp"

namespace les::input {

/// Reads `feature,group` rows or GMT gene sets.
Membership read_groups_file(const ReadOptions& options, const Source& source, Notes& notes);

/// The groups from --groups, or else those that the Source gives, if any.
std::optional<Membership> given_membership(const ReadOptions& options, const Source& source, Notes& notes);

/// The given groups that hold a selected feature, then one group for each factor or feature that is in none.
data::Groups make_groups(const std::optional<Membership>& given, const Source& source,
                         const Selection& selection, Notes& notes);

/// Column i is in group labels[i], or in none when that is kAbsent.
Membership membership_from_labels(std::vector<Index> labels, data::Names names);

/// Column j is in the group label_of(j), unless is_none(j).
template <class LabelOf, class IsNone>
Membership membership_by_label(Index columns, const LabelOf& label_of, const IsNone& is_none) {
  Labeller<decltype(label_of(0))> labeller;
  std::vector<Index> numbers(columns);
  for (Index j = 0; j < columns; ++j) numbers[j] = is_none(j) ? kAbsent : labeller(label_of(j));
  data::Names names;
  for (const auto& label : labeller.labels()) names.push_back(fmt::format("{}", label));
  return membership_from_labels(std::move(numbers), std::move(names));
}

}  // namespace les::input
