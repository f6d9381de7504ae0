#pragma once

#include <functional>
#include <string>
#include <vector>

#include "les/data/names.hpp"
#include "les/input/text/layout.hpp"

namespace les::text {

/// Takes how much of a pass over a file is done, up to 1.
using PassProgress = std::function<void(double)>;

/// The rectangle of cells in a text file, read afresh by each pass.
class CellRows {
 public:
  CellRows(std::string path, Format format, const HeaderTest& is_header);

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] const Layout& layout() const { return layout_; }
  /// Cleaned; one for each column. Where a heading spans columns, the row below it tells them apart.
  [[nodiscard]] const data::Names& first_record() const { return first_record_; }
  /// Whether the first record is in neither UTF-8 nor a named encoding.
  [[nodiscard]] bool assumed_windows_1252() const { return assumed_windows_1252_; }
  /// After a pass: the first line that was skipped as a comment, though it may be a row with cells missing or
  /// to spare. 0 for none.
  [[nodiscard]] Index doubtful_comment() const { return doubtful_comment_; }

  /// Calls `visit` with layout().width cells and their line, for each record from `first` on. A ragged one
  /// throws InputError. A header of several rows is one record.
  void for_each_record(Index first, const std::function<void(const Cells&, Index)>& visit,
                       const PassProgress& progress = {}) const;

 private:
  void read_first_record(RecordReader& reader) const;
  void next_header_row(RecordReader& reader) const;
  void name_spanned_columns(const Cells& parts);
  [[nodiscard]] bool fit_to_width(Cells& cells) const;

  std::string path_;
  Format format_;
  Layout layout_;
  data::Names first_record_;
  bool assumed_windows_1252_ = false;
  mutable Index doubtful_comment_ = 0;
};

/// A small table in memory, as cleaned text. Row 0 is its first record, which may be a header.
struct Sheet {
  Sheet(const std::string& file, const Format& format, const HeaderTest& is_header);

  [[nodiscard]] Index rows() const { return std::ssize(lines); }
  [[nodiscard]] Index width() const { return std::ssize(columns); }
  /// As in "groups.csv, line 7".
  [[nodiscard]] std::string place(Index row) const;
  /// The first column whose heading is among `lower_case`, or -1.
  [[nodiscard]] Index headed(std::initializer_list<std::string_view> lower_case) const;
  /// Of a table of names and values: the column with such a heading, or else the last, or -1 among too many.
  [[nodiscard]] Index value_column(bool (*is_heading)(std::string_view)) const;

  std::string path;
  Layout layout;
  std::vector<data::Names> columns;  ///< all but those at the end that have no text
  std::vector<Index> lines;
  bool assumed_windows_1252 = false;
};

}  // namespace les::text
