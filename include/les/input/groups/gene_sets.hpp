#pragma once

#include <optional>
#include <string>
#include <vector>

#include "les/input/columns/selection.hpp"

namespace les::input {

/// Names of members beside the numbers of their groups, before they are matched with the data.
struct MemberPairs {
  data::Names members;
  std::vector<Index> groups;  ///< kAbsent for a member of none
  data::Names group_names;
};

/// The sets of a GMT file, known by its name or by its lines; nothing for another file.
std::optional<MemberPairs> read_gene_sets(const std::string& path, const std::string& encoding,
                                          const ColumnFinder& finder, Notes& notes);

}  // namespace les::input
