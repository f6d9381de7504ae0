#include "les/input/samples/ids.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "les/input/text/headings.hpp"

namespace les::input {

std::string id_key(const std::string& id) {
  constexpr std::string_view kDigits = "0123456789";
  const std::size_t end = std::min(id.find_first_not_of(kDigits), id.size());
  if (end == 0) return id;
  if (end == id.size() || (id[end] == '.' && id.find_first_not_of('0', end + 1) == std::string::npos)) {
    const std::size_t begin = std::min(id.find_first_not_of('0'), end - 1);
    return id.substr(begin, end - begin);
  }
  // R writes a round number so. A spreadsheet's 1.23457E+11 has lost digits, and is no id.
  const double number =
      id.find("e+") == std::string::npos ? text::kNaN : text::as_number(id).value_or(text::kNaN);
  return number < 0x1p53 && number == std::trunc(number) ? fmt::format("{:.0f}", number) : id;
}

std::vector<Index> IdIndex::find_all(const std::string& id) const {
  std::vector<Index> found = exact_.find_all(id);
  if (!found.empty() || id.empty() || id.front() < '0' || id.front() > '9') return found;
  for (Index i = keys_.size(); i < ids_.size(); ++i) keys_.push_back(id_key(ids_[i]));
  return alike_.find_all(id_key(id));
}

text::Variable read_ids(std::string name, const data::Names& cells, text::Variable::Place place,
                        const text::MissingCodes& codes) {
  data::Names ids;
  for (Index row = 0; row < cells.size(); ++row) {
    const std::string cell = cells[row];
    ids.push_back(text::is_missing(cell) || text::is_registry_code(cell) || codes.has(cell) ? "" : cell);
  }
  return text::Variable::of_ids(std::move(name), ids, std::move(place));
}

text::Variable read_ids_in_families(std::string name, const data::Names& families, const data::Names& cells,
                                    text::Variable::Place place) {
  data::Names pairs;
  for (Index row = 0; row < cells.size(); ++row)
    pairs.push_back(text::is_missing(cells[row]) ? "" : families[row] + " " + cells[row]);
  return text::Variable::of_ids(std::move(name), pairs, std::move(place));
}

IdCounts::IdCounts(const text::Variable& ids)
    : rows(std::ranges::count_if(ids.values, [](double value) { return !std::isnan(value); })),
      distinct(std::ssize(ids.levels)),
      has_fractions(std::ranges::any_of(ids.levels, [](const std::string& id) {
        const double number = text::as_number(id).value_or(0);
        return number != std::trunc(number);
      })) {}

// The less the heading says, the more the values must: a few sites with many rows each are a factor.
bool IdCounts::are_ids_under(const std::string& heading) const {
  constexpr Index kFewestPeople = 3;
  const text::IdHeading kind = text::id_heading(heading);
  if (kind == text::IdHeading::kNone || has_fractions || rows == 0) return false;
  if (!repeat()) return true;
  if (kind == text::IdHeading::kOfRows || text::is_fid_heading(heading)) return false;
  if (kind == text::IdHeading::kOfPeople) return distinct >= kFewestPeople;
  return distinct >= kMany && (kind == text::IdHeading::kMaybeOfPeople || rows <= kMostRowsOfOne * distinct);
}

}  // namespace les::input
