// Which column of a text file names its samples.

#include <fmt/format.h>

#include <cmath>

#include "les/input/text/headings.hpp"
#include "les/input/text/source.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

/// PLINK heads a sample's column FID_IID. Either may hold underscores, and often they are equal.
std::size_t end_of_fid(const std::string& heading) {
  const std::size_t middle = heading.size() / 2;
  const bool halves = heading[middle] == '_' && heading.substr(0, middle) == heading.substr(middle + 1);
  return halves ? middle : heading.find('_');
}

}  // namespace

bool TextSource::holds_identifiers(Index variable) const {
  const Role role = roles_.roles[variable];
  if (role == Role::kIdentifier) return true;
  if (role == Role::kUnused || census_->first_value(variable) == kAbsent) return false;
  if (role == Role::kUnnamed) return true;
  if (!census_->is_numeric(variable)) return census_->mostly_distinct_words(variable);
  if (!text::named_like_identifier(oriented_.variables()[variable])) return false;
  std::vector<double> ids = census_->variable(variable, "").values;
  if (!std::ranges::all_of(ids, [](double id) { return id == std::trunc(id); })) return false;
  std::ranges::sort(ids);
  return std::ranges::adjacent_find(ids) == ids.end();
}

data::Names TextSource::cells_of(Index variable) {
  data::Names cells;
  oriented_.for_each_cell([&](Index v, Index /*row*/, std::string_view cell) {
    if (v == variable) cells.push_back(text::clean(cell));
  });
  return cells;
}

void TextSource::read_sample_names() {
  if (oriented_.transposed() && oriented_.feature_rows().counted_alleles.size() > 0) {
    const data::Names headings = oriented_.sample_names();
    for (Index s = 0; s < headings.size(); ++s) {
      const std::size_t end = end_of_fid(headings[s]);
      fids.push_back(end == std::string::npos ? "0" : headings[s].substr(0, end));
      sample_names.push_back(headings[s].substr(end + 1));
    }
    return;
  }
  const bool one_short = oriented_.table().layout().one_short && !oriented_.transposed();
  const auto unfitness = [&](Index v) {
    const std::string name = oriented_.variables()[v];
    if (roles_.roles[v] == Role::kIdentifier) return !roles_.plink_raw || v > 1 ? 0 : 2 - static_cast<int>(v);
    if (one_short && v == 0) return 3;
    if (census_->holds_dates(v) || 2 * census_->count_values(v) < rows) return 6;  // or free text
    return text::is_one_of(name, {"", "fid"}) ? 5 : 4;
  };
  sample_names = oriented_.sample_names();
  if (identifiers_.empty()) return;
  const Index chosen = *std::ranges::min_element(identifiers_, {}, unfitness);
  if (sample_names.size() > 0 && roles_.roles[chosen] != Role::kIdentifier) return;
  sample_names = cells_of(chosen);
  if (roles_.plink_raw && chosen == 1) fids = cells_of(0);
  if (one_short) require_row_names(chosen == 0 ? sample_names : cells_of(0));
}

// Only row names explain a short header. Anything else would put every name over the wrong column.
void TextSource::require_row_names(const data::Names& row_names) const {
  std::vector<Index> odd = NameIndex(row_names, path).repeated();
  for (Index row = 0; row < rows && odd.empty(); ++row) {
    const double number = text::as_number(row_names[row]).value_or(0);
    if (number != std::trunc(number)) odd.push_back(row);
  }
  if (odd.empty()) return;
  throw InputError(
      fmt::format("{}: the header is one name short, but {} is no row name, being repeated or a fraction; "
                  "name every column",
                  oriented_.place(0, odd.front()), text::shown(row_names[odd.front()])));
}

}  // namespace les::input
