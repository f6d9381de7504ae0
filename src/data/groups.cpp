#include "les/data/groups.hpp"

#include <numeric>

namespace les::data {

Lists Lists::from_labels(std::span<const Index> labels, Index n_lists) {
  Lists lists;
  lists.start.assign(n_lists + 1, 0);
  for (const Index label : labels) ++lists.start[label + 1];
  std::partial_sum(lists.start.begin(), lists.start.end(), lists.start.begin());
  lists.items.resize(labels.size());
  std::vector<Index> next = lists.start;
  for (Index i = 0; i < std::ssize(labels); ++i) lists.items[next[labels[i]]++] = i;
  return lists;
}

Lists Lists::transposed(Index n_items) const {
  std::vector<Index> list_at(items.size());
  for (Index k = 0; k < size(); ++k) std::fill(list_at.begin() + start[k], list_at.begin() + start[k + 1], k);
  Lists lists = from_labels(items, n_items);
  for (Index& position : lists.items) position = list_at[position];
  return lists;
}

Partition partition_groups(const Groups& groups, int rank, int ranks) {
  Partition part;
  std::vector<bool> placed(groups.n_features);
  std::vector<Index> fresh;
  Index before = 0;
  for (Index k = 0; k < groups.size(); ++k) {
    fresh.clear();
    for (const Index feature : groups.members[k]) {
      if (!placed[feature]) fresh.push_back(feature);
      placed[feature] = true;
    }
    if (fresh.empty()) continue;
    // A group goes to the rank whose even share holds its midpoint.
    const Index owner = (2 * before + std::ssize(fresh)) * ranks / (2 * groups.n_features);
    before += std::ssize(fresh);
    if (owner > rank) break;
    if (owner < rank) {
      part.offset = before;
      continue;
    }
    part.groups.push_back(k);
    part.features.insert(part.features.end(), fresh.begin(), fresh.end());
    part.start.push_back(part.n_columns());
  }
  return part;
}

}  // namespace les::data
