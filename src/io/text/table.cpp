#include "les/io/text/table.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "les/io/limits.hpp"
#include "les/io/text/cells.hpp"
#include "les/parallel/error.hpp"

namespace les::io::text {

Table::Table(std::string path, Format format, const HeaderTest& is_header)
    : path_(std::move(path)), format_(std::move(format)), layout_(detect_layout(path_, format_, is_header)) {
  RecordReader reader(path_, format_.encoding, layout_.delimiter);
  read_first_record(reader);
  for (const std::string_view cell : reader.cells()) {
    if (std::ssize(cell) > limits::kNameBytes) {
      throw InputError(fmt::format("{}, line {}: {} is longer than the limit of {} bytes for a name", path_,
                                   reader.line(), shown(cell), limits::kNameBytes));
    }
    assumed_windows_1252_ = assumed_windows_1252_ || !is_utf8(cell);
    first_record_.push_back(clean(cell));
  }
}

void Table::read_first_record(RecordReader& reader) const {
  while (reader.line() < layout_.first_line) {
    if (!reader.next()) throw InputError(path_ + " changed while it was read");
  }
  reader.remove_comment_mark();
  if (layout_.one_short) reader.cells().insert(reader.cells().begin(), std::string_view());
  reader.cells().resize(layout_.width);
}

bool Table::fit_to_width(Cells& cells) const {
  if (std::ssize(cells) == layout_.width) return true;
  const Index blank = std::ranges::count_if(cells, &std::string_view::empty);
  if (layout_.delimiter == ' ' && std::ssize(cells) - blank == layout_.width) {
    std::erase(cells, std::string_view());  // padding, in a file that began without any
  }
  while (std::ssize(cells) > layout_.width && cells.back().empty()) cells.pop_back();
  if (std::ssize(cells) > layout_.width || std::ssize(cells) < layout_.required) return false;
  cells.resize(layout_.width);
  return true;
}

void Table::for_each_record(Index first, const std::function<void(const Cells&, Index)>& visit) const {
  RecordReader reader(path_, format_.encoding, layout_.delimiter);
  read_first_record(reader);
  if (first == 0) visit(reader.cells(), reader.line());
  while (reader.next()) {
    if (reader.plainly_comment()) continue;
    if (fit_to_width(reader.cells())) {
      visit(reader.cells(), reader.line());
    } else if (!reader.marked_as_comment()) {
      throw InputError(fmt::format(
          "{}, line {} has {} cells, but the table that starts on line {} has {} columns; look for a missing "
          "value, a cut line or a delimiter inside a cell",
          path_, reader.line(), reader.cells().size(), layout_.first_line, layout_.width));
    }
  }
}

Sheet::Sheet(const std::string& file, const std::string& encoding, const HeaderTest& is_header) : path(file) {
  const Table table(file, {"", encoding}, is_header);
  layout = table.layout();
  columns.resize(layout.width);
  Index used = 1;
  table.for_each_record(0, [&](const Cells& cells, Index line) {
    for (Index c = 0; c < layout.width; ++c) {
      columns[c].push_back(clean(cells[c]));
      if (!cells[c].empty()) used = std::max(used, c + 1);
    }
    lines.push_back(line);
  });
  columns.resize(used);
}

std::string Sheet::place(Index row) const {
  return fmt::format("{}, line {}", path, lines[row]);
}

Index Sheet::headed(std::initializer_list<std::string_view> lower_case) const {
  for (Index c = 0; c < width(); ++c) {
    if (is_one_of(columns[c][0], lower_case)) return c;
  }
  return -1;
}

}  // namespace les::io::text
