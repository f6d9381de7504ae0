#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "les/io/text/table.hpp"

namespace les::io::text {

/// A text table seen as named variables by samples, whichever way round it is written.
class Grid {
 public:
  /// With `transposed`, each record is a variable, named by its first cell.
  Grid(const std::string& path, const Format& format, bool transposed, const HeaderTest& is_header);

  [[nodiscard]] const Table& table() const { return table_; }
  [[nodiscard]] bool transposed() const { return transposed_; }
  [[nodiscard]] const data::Names& variables() const { return variables_; }
  /// From the header of a transposed table; else none.
  [[nodiscard]] data::Names sample_names() const;
  /// Known after the first pass.
  [[nodiscard]] Index samples() const { return transposed_ ? width_ - 1 : records_; }
  /// As in "data.csv, line 7, column 'age'".
  [[nodiscard]] std::string place(Index variable, Index sample) const;

  /// Calls `visit` with each record's number and its cells, less the name of a transposed one.
  void for_each_record(const std::function<void(Index, std::span<const std::string_view>)>& visit);
  /// Calls visit(variable, sample, cell).
  template <class Visit>
  void for_each_cell(const Visit& visit) {
    for_each_record([&](Index record, std::span<const std::string_view> cells) {
      for (Index c = 0; c < std::ssize(cells); ++c)
        visit(transposed_ ? record : c, transposed_ ? c : record, cells[c]);
    });
  }

 private:
  void require_header() const;
  void read_row_names(const HeaderTest& is_header);

  Table table_;
  bool transposed_;
  bool has_header_ = true;
  data::Names variables_;
  Index width_ = 0;  ///< of a transposed table, less empty cells at the end of every line
  Index records_ = -1;
  std::vector<std::pair<Index, Index>> line_jumps_;  ///< a record and its line, wherever lines were skipped
};

}  // namespace les::io::text
