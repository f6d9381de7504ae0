#include "les/input/samples/missing_counts.hpp"

#include <fmt/format.h>

#include <unordered_set>

#include "les/files/unicode.hpp"

namespace les::input {

std::string written_name(const Source& source, Index column) {
  std::string name = source.columns[column];
  for (const data::Factor& factor : source.factors) {
    for (Index level = 1; level < std::ssize(factor.levels); ++level) {
      if (name == indicator_name(factor, level)) return factor.column;
    }
  }
  return name;
}

MissingCounts::MissingCounts(const Source& source, std::span<const Index> columns,
                             std::span<const Index> missing) {
  std::unordered_set<std::string> later_indicators;
  for (const data::Factor& factor : source.factors) {
    for (Index level = 2; level < std::ssize(factor.levels); ++level)
      later_indicators.insert(indicator_name(factor, level));
  }
  for (std::size_t k = 0; k < columns.size(); ++k) {
    if (missing[k] == 0 || later_indicators.contains(source.columns[columns[k]])) continue;
    values_ += missing[k];
    ++columns_;
    rank({columns[k], missing[k]});
  }
}

void MissingCounts::rank(Count column) {
  for (Count& held : worst_) {
    if (std::pair(column.missing, held.position) > std::pair(held.missing, column.position))
      std::swap(column, held);
  }
}

void MissingCounts::merge(const MissingCounts& other) {
  values_ += other.values_;
  columns_ += other.columns_;
  for (const Count& column : other.worst_) rank(column);
}

std::string MissingCounts::worst_columns(const Source& source) const {
  const Index named = std::min(columns_, std::ssize(worst_));
  std::string list;
  for (const Count& column : std::span(worst_).first(named)) {
    list += fmt::format("{}{} misses {}", list.empty() ? "" : ", ",
                        text::shown(written_name(source, column.position)), column.missing);
  }
  return columns_ == named ? list
                           : fmt::format("{}, and no more than that in {}", list,
                                         counted(columns_ - named, "other column"));
}

void MissingCounts::report_imputed(const Source& source, Index rows, Notes& notes) const {
  if (values_ == 0) return;
  const Count& worst = worst_.front();
  notes.push_back(fmt::format("the mean stands in for {} in {} of {}; of {}, {}",
                              counted(values_, "missing value"), counted(columns_, "column"), source.path,
                              counted(rows, "row"), worst_columns(source)));
  if (2 * worst.missing <= rows) return;
  notes.warn(fmt::format("{} is {}% missing, so it is mostly its mean",
                         text::shown(written_name(source, worst.position)), 100 * worst.missing / rows));
}

}  // namespace les::input
