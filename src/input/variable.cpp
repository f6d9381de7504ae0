#include "les/input/variable.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "les/input/labeller.hpp"
#include "les/input/text/cells.hpp"

namespace les::text {

Variable Variable::of_ids(std::string name, const data::Names& ids, Place place) {
  input::Labeller<std::string> labeller;
  std::vector<double> values(ids.size());
  for (Index row = 0; row < ids.size(); ++row)
    values[row] = ids[row].empty() ? kNaN : static_cast<double>(labeller(ids[row]));
  return {std::move(name), std::move(values), labeller.labels(), std::move(place)};
}

std::string Variable::label(double value) const {
  if (std::isnan(value)) return "";
  return levels.empty() ? fmt::format("{}", value + 0.0) : levels[static_cast<Index>(value)];
}

std::vector<double> Variable::at(std::span<const Index> rows) const {
  std::vector<double> some(rows.size());
  std::ranges::transform(rows, some.begin(), [&](Index row) { return values[row]; });
  return some;
}

data::Names Variable::labels_at(std::span<const Index> rows) const {
  data::Names labels;
  for (const Index row : rows) labels.push_back(label(values[row]));
  return labels;
}

}  // namespace les::text
