#include "les/solver/quadratic/working_set.hpp"

namespace les::solver {

WorkingSet::WorkingSet(const data::Partition& partition, std::vector<Index> columns)
    : columns_(std::move(columns)) {
  blocks_.reserve(std::min(size(), partition.n_groups()));
  for (Index begin = 0, end = 0; begin < size(); begin = end) {
    const Index group = partition.group_of(columns_[begin]);
    while (end < size() && columns_[end] < partition.start[group + 1]) ++end;
    blocks_.push_back({group, begin, end});
  }
}

}  // namespace les::solver
