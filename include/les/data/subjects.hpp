#pragma once

#include <span>
#include <vector>

#include "les/data/dataset.hpp"
#include "les/data/random.hpp"

namespace les::data {

/// Some rows, gathered by subject. Rows of one subject resemble each other, so whatever divides or permutes
/// the rows at random does so to whole subjects.
class Subjects {
 public:
  Subjects(const RowData& data, std::span<const Index> rows);

  [[nodiscard]] Index size() const { return positions_.size(); }
  /// Where a subject's rows stand in the list that was given. Subjects are in the order of their first rows.
  [[nodiscard]] std::span<const Index> operator[](Index subject) const { return positions_[subject]; }
  [[nodiscard]] std::vector<Index> shuffled(Random& random) const;

  /// Calls visit(from, to) with a position of `donor` for each position of `taker`. A donor with fewer rows
  /// gives them again in turn.
  template <class Visit>
  void lend(Index donor, Index taker, const Visit& visit) const {
    const std::span<const Index> from = positions_[donor];
    const std::span<const Index> to = positions_[taker];
    for (std::size_t i = 0; i < to.size(); ++i) visit(from[i % from.size()], to[i]);
  }

 private:
  Lists positions_;
};

}  // namespace les::data
