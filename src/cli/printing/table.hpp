#pragma once

#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "les/parallel/team.hpp"

namespace les::cli {

using Cell = std::variant<std::string, double, Index>;

struct Table {
  std::string name;
  std::vector<std::string> columns;
  std::vector<std::vector<Cell>> rows;
};

/// Named values beside the tables.
using Facts = std::vector<std::pair<std::string, Cell>>;

/// In aligned columns, for people.
std::string table_text(const Table& table);
/// Numbers read back exactly. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string table_csv(const Table& table);
/// One object: the facts, then each table as a list of objects. A number that is not finite is null.
std::string tables_json(const Facts& facts, const std::vector<Table>& tables);

}  // namespace les::cli
