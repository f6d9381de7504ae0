#pragma once

#include <functional>
#include <optional>
#include <string>

#include "les/input/text/records.hpp"

namespace les::text {

/// What the user said about a file; empty where it is to be detected.
struct Format {
  std::string delimiter;
  std::string encoding;
  std::optional<Index> skip_rows = std::nullopt;    ///< lines above the header
  std::optional<Index> header_rows = std::nullopt;  ///< 0 when there is no header
};

/// Whether a record has names that the caller expects of the header.
using HeaderTest = std::function<bool(const Cells&)>;

/// Where the table is in a text file, and how its cells are separated.
struct Layout {
  char delimiter = kNoDelimiter;
  Index first_line = 0;     ///< of the header, or of the first row when there is none
  Index header_rows = 1;    ///< those below the first hold labels, as in the exports of survey tools
  Index width = 0;          ///< of a row
  Index required = 0;       ///< cells that a row must have; the rest have no name
  bool one_short = false;   ///< the first record lacks its first cell, as R's write.table leaves it
  bool recognised = false;  ///< the first record passed the HeaderTest
  Index titles = 0;         ///< records above it, comments apart
  Index last_title_line = 0;
  Index last_title_width = 0;
};

/// Tries each delimiter on the start of the file, and takes the one that leaves least unexplained.
Layout detect_layout(const std::string& path, const Format& format, const HeaderTest& is_header);

}  // namespace les::text
