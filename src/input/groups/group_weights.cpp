#include "les/input/groups/group_weights.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "les/input/name_index.hpp"
#include "les/input/text/cell_rows.hpp"
#include "les/input/text/census.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

bool is_weight_heading(std::string_view cell) {
  return text::is_one_of(text::clean(cell), {"weight", "weights", "group_weight"});
}

std::vector<double> weight_values(const text::Sheet& sheet, Index column, Index first) {
  const auto place = [&](Index /*variable*/, Index row) { return sheet.place(first + row); };
  text::Census census({{.keep = true}}, 0, place);
  census.run(sheet.path, sheet.layout.delimiter, [&] {
    for (Index row = first; row < sheet.rows(); ++row) census.add(0, row - first, sheet.columns[column][row]);
  });
  census.require_numbers(0, "write a number there, or NA for the default");
  std::vector<double> values = census.variable(0, "").values;
  if (values.empty()) throw InputError(sheet.path + " has no `group,weight` rows");
  for (Index row = 0; row < std::ssize(values); ++row) {
    if (std::isnan(values[row]) || (values[row] >= 0 && std::isfinite(values[row]))) continue;
    throw InputError(fmt::format("{}: the weight {} must be finite, and positive or else 0 for no penalty",
                                 place(0, row), values[row]));
  }
  return values;
}

}  // namespace

std::vector<double> read_group_weights(const std::string& path, const data::Groups& groups,
                                       const Reporter& reporter) {
  const text::Sheet sheet(
      path, {}, [](const text::Cells& cells) { return std::ranges::any_of(cells, is_weight_heading); });
  const Index column = sheet.value_column(is_weight_heading);
  const Index headed = sheet.headed({"group", "groups", "name"});
  const Index names = headed != kAbsent ? headed : column == 0 ? 1 : column - 1;
  if (column == kAbsent || names >= sheet.width() || names == column) {
    throw InputError(path + " needs two columns, headed `group` and `weight`");
  }
  const NameIndex index(groups.names, "the list of groups");
  const std::string corner = sheet.columns[names][0];
  const bool header = sheet.layout.recognised || corner.empty() ||
                      (index.find_all(corner).empty() && !text::as_number(sheet.columns[column][0]));
  const Index first = header ? 1 : 0;
  const std::vector<double> values = weight_values(sheet, column, first);
  std::vector<double> weights(groups.size(), text::kNaN);
  data::Names unknown;
  for (Index row = first; row < sheet.rows(); ++row) {
    const std::string name = sheet.columns[names][row];
    const Index k = index.find(name);
    if (k == kAbsent && !groups.overlapping()) {
      throw InputError(fmt::format("{}: there is no group {}; the groups are {}", sheet.place(row),
                                   text::shown(name), listed(groups.names)));
    }
    if (k == kAbsent) {
      unknown.push_back(name);  // a gene set may have had no measured member
    } else if (std::isnan(weights[k]) || weights[k] == values[row - first]) {
      weights[k] = values[row - first];
    } else {
      throw InputError(fmt::format("{} gives the group {} a second weight; keep one", sheet.place(row),
                                   text::shown(name)));
    }
  }
  const Index left = std::ranges::count_if(weights, [](double weight) { return std::isnan(weight); });
  Notes notes;
  if (unknown.size() > 0)
    notes.push_back(
        fmt::format("{}: skipped weights for sets that are not in the model: {}", path, listed(unknown)));
  if (left > 0)
    notes.push_back(
        fmt::format("{} has no weight for {}, where the default holds", path, counted(left, "group")));
  notes.tell(reporter);
  return weights;
}

}  // namespace les::input
