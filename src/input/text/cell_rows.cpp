#include "les/input/text/cell_rows.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "les/input/limits.hpp"
#include "les/input/text/cells.hpp"
#include "les/parallel/error.hpp"

namespace les::text {

CellRows::CellRows(std::string path, Format format, const HeaderTest& is_header)
    : path_(std::move(path)), format_(std::move(format)), layout_(detect_layout(path_, format_, is_header)) {
  RecordReader reader(path_, format_.encoding, layout_.delimiter, layout_.first_line - 1);
  read_first_record(reader);
  for (const std::string_view cell : reader.cells()) {
    if (std::ssize(cell) > limits::kNameBytes) {
      throw InputError(fmt::format("{}, line {}: {} is longer than the limit of {} bytes for a name", path_,
                                   reader.line(), shown(cell), limits::kNameBytes));
    }
    assumed_windows_1252_ = assumed_windows_1252_ || !is_utf8(cell);
    first_record_.push_back(clean(cell));
  }
  if (layout_.header_rows < 2) return;
  next_header_row(reader);
  name_spanned_columns(reader.cells());
}

void CellRows::next_header_row(RecordReader& reader) const {
  if (reader.next(format_.header_rows.has_value())) return;
  throw InputError(path_ + " ends within its header; give a smaller --header-rows");
}

void CellRows::name_spanned_columns(const Cells& parts) {
  const auto part = [&](Index c) { return c < std::ssize(parts) ? clean(parts[c]) : ""; };
  const auto continues = [&](Index c) {
    return c < layout_.width && first_record_[c].empty() && !part(c).empty();
  };
  data::Names names;
  std::string heading;
  for (Index c = 0; c < layout_.width; ++c) {
    if (!continues(c)) heading = first_record_[c];
    const bool alone = !continues(c) && (!continues(c + 1) || part(c).empty() || part(c) == "Response");
    names.push_back(alone ? heading : heading.empty() ? part(c) : heading + " - " + part(c));
  }
  first_record_ = std::move(names);
}

void CellRows::read_first_record(RecordReader& reader) const {
  if (!reader.next()) throw InputError(path_ + " changed while it was read");
  reader.remove_comment_mark();
  if (layout_.one_short) reader.cells().insert(reader.cells().begin(), std::string_view());
  reader.cells().resize(layout_.width);
}

bool CellRows::fit_to_width(Cells& cells) const {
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

void CellRows::for_each_record(Index first, const std::function<void(const Cells&, Index)>& visit,
                               const PassProgress& progress) const {
  RecordReader reader(path_, format_.encoding, layout_.delimiter, layout_.first_line - 1);
  read_first_record(reader);
  if (first == 0) visit(reader.cells(), reader.line());
  for (Index row = 1; row < layout_.header_rows; ++row) next_header_row(reader);
  for (double shown = 0; reader.next();) {
    if (progress && reader.fraction() > shown) progress(shown = reader.fraction());
    if (reader.plainly_comment()) continue;
    if (fit_to_width(reader.cells())) {
      visit(reader.cells(), reader.line());
    } else if (!reader.marked_as_comment()) {
      throw InputError(fmt::format(
          "{}, line {} has {} cells, but the table that starts on line {} has {} columns; look for a missing "
          "value, a cut line or a delimiter inside a cell",
          path_, reader.line(), reader.cells().size(), layout_.first_line, layout_.width));
    } else if (doubtful_comment_ == 0 && 2 * std::ssize(reader.cells()) > layout_.width) {
      doubtful_comment_ = reader.line();
    }
  }
  if (progress) progress(1);
}

Sheet::Sheet(const std::string& file, const Format& format, const HeaderTest& is_header) : path(file) {
  const CellRows table(file, format, is_header);
  layout = table.layout();
  columns.resize(layout.width);
  Index used = 1;
  table.for_each_record(0, [&](const Cells& cells, Index line) {
    for (Index c = 0; c < layout.width; ++c) {
      columns[c].push_back(lines.empty() ? table.first_record()[c] : clean(cells[c]));
      assumed_windows_1252 = assumed_windows_1252 || !is_utf8(cells[c]);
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

Index Sheet::value_column(bool (*is_heading)(std::string_view)) const {
  for (Index c = 0; c < width(); ++c) {
    if (is_heading(columns[c][0])) return c;
  }
  return width() <= 2 || (width() == 3 && columns[0][0].empty()) ? width() - 1 : -1;
}

}  // namespace les::text
