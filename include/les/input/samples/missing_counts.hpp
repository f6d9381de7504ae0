#pragma once

#include <array>
#include <span>
#include <string>

#include "les/input/source.hpp"

namespace les::input {

/// How many values some of a Source's columns miss, and which miss most. Ranks can send it as bytes.
class MissingCounts {
 public:
  MissingCounts() = default;
  /// `missing` has a count for each of `columns`. A factor counts once, and not for each indicator.
  MissingCounts(const Source& source, std::span<const Index> columns, std::span<const Index> missing);

  /// Adds those of other columns.
  void merge(const MissingCounts& other);
  /// As in "'z' misses 9, 'a' 2 and 4 more columns some".
  [[nodiscard]] std::string worst_columns(const Source& source) const;
  /// Says what --missing mean has to fill among `rows` rows, with a warning for a column that is mostly
  /// missing.
  void report_imputed(const Source& source, Index rows, Notes& notes) const;

 private:
  struct Count {
    Index position = kAbsent;
    Index missing = 0;
  };
  void rank(Count column);

  Index values_ = 0;
  Index columns_ = 0;
  std::array<Count, 3> worst_{};
};

/// A column's name; for an indicator, that of its factor.
std::string written_name(const Source& source, Index column);

}  // namespace les::input
