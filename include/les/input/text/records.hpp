#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "les/input/text/lines.hpp"

namespace les::text {

/// As a delimiter: any run of spaces and tabs.
inline constexpr char kBlanks = '\0';
/// As a delimiter: a line is one cell.
inline constexpr char kNoDelimiter = '\n';

using Cells = std::vector<std::string_view>;

/// Splits a file into records of cells, without their quotes and padding. Records with no text are skipped,
/// and so are the lines of metadata in GEO's files.
class RecordReader {
 public:
  /// The first `skipped` lines are not looked at.
  RecordReader(const std::string& path, const std::string& encoding, char delimiter, Index skipped = 0)
      : lines_(path, encoding), delimiter_(delimiter), skipped_(skipped) {}

  /// For lists that are no tables: GEO's metadata is not skipped, and between tabs a quote never joins two
  /// cells.
  static RecordReader of_lists(const std::string& path, const std::string& encoding, char delimiter) {
    RecordReader reader(path, encoding, delimiter);
    reader.of_lists_ = true;
    return reader;
  }

  /// With `even_empty`, a line of nothing but delimiters is a record too.
  bool next(bool even_empty = false);
  [[nodiscard]] double fraction() const { return lines_.fraction(); }
  /// They last until the next record is read.
  [[nodiscard]] Cells& cells() { return cells_; }
  /// Where the record starts.
  [[nodiscard]] Index line() const { return line_; }
  /// Whether the record starts as a comment does. It may still be a header, or a row named "#12".
  [[nodiscard]] bool marked_as_comment() const { return mark_length_ > 0; }
  /// Whether a blank follows that mark, as in prose.
  [[nodiscard]] bool plainly_comment() const { return plainly_comment_; }
  void remove_comment_mark();

 private:
  [[nodiscard]] bool is_delimiter(char byte) const;
  /// Returns the first new cell.
  Cells::iterator grow_cells();
  void split_plain(std::string_view line);
  void split_quoted(std::string_view line);
  void take_quoted(std::string_view& rest);

  LineReader lines_;
  char delimiter_;
  Index skipped_;
  Cells cells_;
  std::string unquoted_;
  Index line_ = 0;
  std::size_t mark_length_ = 0;
  bool plainly_comment_ = false;
  bool of_lists_ = false;
};

}  // namespace les::text
