#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "les/data/names.hpp"

namespace les::data {

/// Lists of indices in one array: list k is items[start[k]] up to items[start[k + 1]].
struct Lists {
  std::vector<Index> start{0};
  std::vector<Index> items;

  [[nodiscard]] Index size() const { return std::ssize(start) - 1; }
  [[nodiscard]] std::span<const Index> operator[](Index k) const {
    return {items.data() + start[k], items.data() + start[k + 1]};
  }
  /// Ends the list whose items have just been appended.
  void close() { start.push_back(std::ssize(items)); }
  /// For each item below `n_items`, the lists that hold it, in rising order.
  [[nodiscard]] Lists transposed(Index n_items) const;
  /// List k holds the positions whose label is k.
  static Lists from_labels(std::span<const Index> labels, Index n_lists);

  template <class Archive>
  void fields(Archive& archive) {
    archive(start, items);
  }
};

/// Which penalised features each group holds, in the input's order, the same on every rank.
/// No group is empty or holds a feature twice, and every feature is in some group.
struct Groups {
  Names names;
  Lists members;
  Index n_features = 0;

  [[nodiscard]] Index size() const { return members.size(); }
  [[nodiscard]] bool overlapping() const { return std::ssize(members.items) > n_features; }

  template <class Archive>
  void fields(Archive& archive) {
    archive(names, members, n_features);
  }
};

/// One rank's share of the columns: whole groups, stored group after group. With overlap, a column goes with
/// the first group that holds it.
struct Partition {
  std::vector<Index> features;  ///< the feature in each local column
  std::vector<Index> groups;    ///< the global number of each local group
  std::vector<Index> start{0};  ///< local group k is columns start[k] up to start[k + 1]
  Index offset = 0;             ///< columns on lower ranks

  [[nodiscard]] Index n_columns() const { return std::ssize(features); }
  [[nodiscard]] Index n_groups() const { return std::ssize(groups); }
  /// The local group of a local column.
  [[nodiscard]] Index group_of(Index column) const {
    return std::ranges::upper_bound(start, column) - start.begin() - 1;
  }
};

/// Splits the groups into runs that are balanced by columns. A rank may get none.
Partition partition_groups(const Groups& groups, int rank, int ranks);

}  // namespace les::data
