#pragma once

#include <zlib.h>

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "les/files/unicode.hpp"
#include "les/parallel/team.hpp"

namespace les::text {

/// Throws InputError unless `path` is a regular file that can be read.
void require_file(const std::string& path);

/// The lines of a text file, plain or gzipped, with any line ends. UTF-16, UTF-32 and a named encoding come
/// out as UTF-8; other bytes are left for clean() to decode, cell by cell.
class LineReader {
 public:
  /// A byte-order mark overrides `encoding`, which may be empty.
  LineReader(std::string path, const std::string& encoding);

  /// `line` lasts until the next call.
  bool next(std::string_view& line);
  /// Of the last line read, from 1.
  [[nodiscard]] Index number() const { return number_; }
  /// How much of the file has been read, as it is stored.
  [[nodiscard]] double fraction() const { return fraction_; }
  [[nodiscard]] const std::string& path() const { return path_; }

 private:
  bool read_chunk();
  void append_chunk();
  void unify_line_ends(std::size_t from);

  std::string path_;
  std::unique_ptr<gzFile_s, int (*)(gzFile)> file_{nullptr, gzclose};
  std::optional<Decoder> decoder_;
  std::string raw_;
  std::string text_;
  std::size_t begin_ = 0;  ///< of the next line in text_
  bool after_return_ = false;
  Index number_ = 0;
  double stored_bytes_ = 1;
  double fraction_ = 0;
};

}  // namespace les::text
