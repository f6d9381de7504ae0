#include "printing/table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "les/files/unicode.hpp"
#include "printing/console.hpp"
#include "printing/text.hpp"

namespace les::cli {
namespace {

bool continues_character(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U;
}

std::size_t width_of(const std::string& text) {
  return text.size() - std::ranges::count_if(text, continues_character);
}

std::string json_string(std::string_view text) {
  std::string quoted = "\"";
  while (!text.empty()) {
    const auto byte = static_cast<unsigned char>(text.front());
    const std::size_t length = text::character_length(text);
    if (length == 0 || byte < 0x20) {
      quoted += fmt::format("\\u{:04x}", byte);  // a stray byte is read as Latin-1
    } else {
      if (byte == '"' || byte == '\\') quoted += '\\';
      quoted += text.substr(0, length);
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return quoted + '"';
}

std::string csv_string(std::string text) {
  if (text.find_first_of("=+-@\t\r") == 0 && !to_number(text)) text.insert(0, 1, '\'');
  if (text.find_first_of(",\"\r\n") == std::string::npos && trimmed(text) == text) return text;
  std::string quoted = "\"";
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

std::string exact_number(const Cell& cell, const char* not_finite) {
  if (const auto* whole = std::get_if<Index>(&cell)) return std::to_string(*whole);
  const double value = std::get<double>(cell);
  return std::isfinite(value) ? fmt::to_string(value) : not_finite;
}

std::string json_cell(const Cell& cell) {
  const auto* text = std::get_if<std::string>(&cell);
  return text != nullptr ? json_string(*text) : exact_number(cell, "null");
}

std::string csv_cell(const Cell& cell) {
  const auto* text = std::get_if<std::string>(&cell);
  return text != nullptr ? csv_string(*text) : exact_number(cell, "NA");
}

std::string text_cell(const Cell& cell) {
  if (const auto* value = std::get_if<double>(&cell)) return fmt::format("{:.6g}", *value);
  if (const auto* whole = std::get_if<Index>(&cell)) return std::to_string(*whole);
  std::string text = printable(std::get<std::string>(cell));
  std::ranges::replace(text, '\n', ' ');
  return text;
}

template <class Cells>
std::vector<std::string> rendered(const Cells& cells, std::string (*render)(const Cell&)) {
  std::vector<std::string> texts;
  texts.reserve(cells.size());
  for (const auto& cell : cells) texts.push_back(render(cell));
  return texts;
}

std::string json_table(const Table& table) {
  const std::vector<std::string> keys = rendered(table.columns, json_cell);
  std::string json;
  for (const std::vector<Cell>& row : table.rows) {
    json += json.empty() ? "\n    {" : ",\n    {";
    for (std::size_t j = 0; j < row.size(); ++j) {
      json += fmt::format("{}{}: {}", j == 0 ? "" : ", ", keys[j], json_cell(row[j]));
    }
    json += '}';
  }
  return "[" + json + "\n  ]";
}

}  // namespace

std::string table_text(const Table& table) {
  constexpr std::size_t kWidestColumn = 48;  // one long name should not push the whole table out of sight
  std::vector<std::vector<std::string>> lines{rendered(table.columns, text_cell)};
  for (const std::vector<Cell>& row : table.rows) lines.push_back(rendered(row, text_cell));
  std::vector<std::size_t> widths(table.columns.size());
  for (const auto& line : lines) {
    for (std::size_t j = 0; j < line.size(); ++j) {
      widths[j] = std::clamp(width_of(line[j]), widths[j], kWidestColumn);
    }
  }
  std::string text;
  for (const auto& line : lines) {
    for (std::size_t j = 0; j < line.size(); ++j) {
      const std::string padding(widths[j] - std::min(widths[j], width_of(line[j])), ' ');
      const bool to_left = table.rows.empty() || std::holds_alternative<std::string>(table.rows.back()[j]);
      text += (to_left ? line[j] + padding : padding + line[j]) + "  ";
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

std::string table_csv(const Table& table) {
  std::string csv = fmt::format("{}\n", fmt::join(rendered(table.columns, csv_cell), ","));
  for (const auto& row : table.rows) csv += fmt::format("{}\n", fmt::join(rendered(row, csv_cell), ","));
  return csv;
}

std::string tables_json(const Facts& facts, const std::vector<Table>& tables) {
  std::vector<std::string> members;
  for (const auto& [name, value] : facts) members.push_back(json_string(name) + ": " + json_cell(value));
  for (const Table& table : tables) members.push_back(json_string(table.name) + ": " + json_table(table));
  return fmt::format("{{\n  {}\n}}\n", fmt::join(members, ",\n  "));
}

}  // namespace les::cli
