#pragma once

#include <vector>

#include "les/input/source.hpp"
#include "les/input/text/cell_rows.hpp"

namespace les::input {

/// Which row of a phenotype or covariate file belongs to which sample.
struct SampleMatch {
  std::vector<Index> rows;        ///< for each of the Source's rows; kAbsent when the file has none
  std::vector<Index> id_columns;  ///< those that hold no values
  bool has_header = false;
};

/// Matches by the ids in the column that --id names, or that a heading marks, or else that fits best; by
/// position when the file has no ids. `has_header` is what the user said. Always says what was matched, and
/// how.
SampleMatch match_samples(const text::Sheet& sheet, std::optional<bool> has_header, Source& source,
                          const ReadOptions& options, Notes& notes);

/// By position, which needs --row-order when the file seems to have ids.
SampleMatch match_by_order(const text::Sheet& sheet, std::optional<bool> has_header, const Source& source,
                           const ReadOptions& options, Notes& notes);

/// Whether some column has a word on top of numbers, or the first has no heading.
bool shows_header(const text::Sheet& sheet);
/// The cells from row `first` on, when they are whole numbers that all differ; else none.
std::vector<double> distinct_whole_numbers(const data::Names& column, Index first);
/// Whether a column counts the rows under the heading, or none, that R or pandas gives to row numbers.
bool numbers_the_rows(const data::Names& column);
/// Whether the cells from row `first` on are words that all differ. Numbers with units are not words.
bool holds_distinct_words(const data::Names& column, Index first);

}  // namespace les::input
