#pragma once

#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "les/input/text/feature_rows.hpp"

namespace les::text {

/// A text table seen as named variables by samples, whichever way round it is written.
class OrientedCells {
 public:
  /// With `transposed`, each record is a variable. Without a header, columns are x1, x2 and so on.
  OrientedCells(const std::string& path, const Format& format, const std::optional<ColumnChoice>& transposed,
                const HeaderTest& is_header, PassProgress progress);

  [[nodiscard]] const CellRows& table() const { return table_; }
  [[nodiscard]] bool transposed() const { return rows_.has_value(); }
  [[nodiscard]] bool has_header() const { return has_header_; }
  /// Whether the record that was taken for the header looks as much like a row of data.
  [[nodiscard]] bool doubtful_header() const { return doubtful_header_; }
  /// Only when transposed.
  [[nodiscard]] const FeatureRows& feature_rows() const { return *rows_; }
  [[nodiscard]] const data::Names& variables() const { return rows_ ? rows_->names : columns_; }
  /// From the header of a transposed table; else none.
  [[nodiscard]] data::Names sample_names() const;
  /// Known after the first pass.
  [[nodiscard]] Index samples() const { return rows_ ? std::ssize(rows_->samples) : records_; }
  /// As in "data.csv, line 7, column 'age'".
  [[nodiscard]] std::string place(Index variable, Index sample) const;

  /// Calls `visit` with each record's number and its cells; of a transposed one, only the samples'.
  void for_each_record(const std::function<void(Index, std::span<const std::string_view>)>& visit,
                       const PassProgress& progress = {});
  /// Calls visit(variable, sample, cell), and shows its progress.
  template <class Visit>
  void for_each_cell(const Visit& visit) {
    const bool by_variables = transposed();
    const auto visit_record = [&](Index record, std::span<const std::string_view> cells) {
      for (Index c = 0; c < std::ssize(cells); ++c)
        visit(by_variables ? record : c, by_variables ? c : record, cells[c]);
    };
    for_each_record(visit_record, progress_);
  }

 private:
  void judge_header_of_columns();
  void judge_header_of_samples(const HeaderTest& is_header);

  CellRows table_;
  PassProgress progress_;
  bool has_header_;
  bool doubtful_header_ = false;
  data::Names columns_;
  std::optional<FeatureRows> rows_;
  Index records_ = -1;
  std::vector<std::pair<Index, Index>> line_jumps_;  ///< a record and its line, wherever lines were skipped
};

}  // namespace les::text
