#pragma once

#include <vector>

#include "les/data/groups.hpp"

namespace les::solver {

/// This rank's columns that are, or may soon be, non-zero.
class WorkingSet {
 public:
  /// The members of one group: positions `begin` up to `end`.
  struct Block {
    Index group;  ///< local
    Index begin;
    Index end;

    template <class Values>
    [[nodiscard]] auto of(Values&& values) const {
      return std::span(values).subspan(begin, end - begin);
    }
  };

  WorkingSet() = default;
  /// `columns` are rising.
  WorkingSet(const data::Partition& partition, std::vector<Index> columns);

  [[nodiscard]] Index size() const { return std::ssize(columns_); }
  [[nodiscard]] const std::vector<Index>& columns() const { return columns_; }
  [[nodiscard]] const std::vector<Block>& blocks() const { return blocks_; }

 private:
  std::vector<Index> columns_;
  std::vector<Block> blocks_;
};

}  // namespace les::solver
