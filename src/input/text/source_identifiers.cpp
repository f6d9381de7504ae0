// Which column of a text file names its samples, and which their subjects.

#include <fmt/format.h>

#include <cmath>

#include "les/input/samples/ids.hpp"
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

void TextSource::read_id_cells() {
  std::vector<Index> candidates = roles_.named_like_ids;
  candidates.insert(candidates.end(), roles_.wanted_ids.begin(), roles_.wanted_ids.end());
  for (Index v = 0; v < names_.size(); ++v) {
    const Role role = roles_.roles[v];
    const bool may_be = role == Role::kIdentifier || role == Role::kUnnamed ||
                        (role == Role::kIdentifierOrUnused && text::named_like_identifier(names_[v])) ||
                        (role != Role::kVariable && census_->mostly_distinct_words(v));
    if (may_be) candidates.push_back(v);
  }
  if (candidates.empty()) return;
  for (Index v = 0; v < names_.size(); ++v) {
    if (text::is_fid_heading(names_[v])) candidates.push_back(v);
  }
  std::vector<data::Names*> targets(names_.size());
  for (const Index v : candidates) targets[v] = &id_cells_[v];
  oriented_.for_each_cell([&](Index v, Index /*row*/, std::string_view cell) {
    if (targets[v] != nullptr) targets[v]->push_back(text::clean(cell));
  });
}

Variable TextSource::ids_in(Index variable) const {
  return read_ids(
      names_[variable], id_cells_.at(variable),
      [this, variable](Index row) { return oriented_.place(variable, row); }, codes_);
}

bool TextSource::holds_identifiers(Index variable) const {
  const Role role = roles_.roles[variable];
  if (role == Role::kIdentifier) return true;
  if (role == Role::kUnused || !id_cells_.contains(variable) || census_->first_value(variable) == kAbsent)
    return false;
  if (role == Role::kUnnamed) return true;
  if (roles_.plans[variable].labels) return false;
  const IdCounts counts(ids_in(variable));
  if (role != Role::kFeature && counts.are_ids_under(names_[variable])) return true;
  if (census_->is_numeric(variable) || !census_->mostly_distinct_words(variable)) return false;
  // Asking for a feature's kind refuses numbers with units.
  if (role == Role::kFeature && census_->kind(variable) != text::Census::Kind::kIdentifier) return false;
  return 2 * counts.distinct > counts.rows;
}

// Of several, the surest heading wins, and then the fewest subjects: patients, and not their visits.
void TextSource::find_repeated_ids() {
  constexpr Index kFewestNamed = 3;
  if (roles_.plink_raw) return;
  const auto family = std::ranges::find_if(
      id_cells_, [&](const auto& entry) { return text::is_fid_heading(names_[entry.first]); });
  std::pair<text::IdHeading, Index> best{};
  for (const auto& [v, cells] : id_cells_) {
    const bool is_named = roles_.roles[v] == Role::kIdentifier;
    if (!is_named && std::ranges::count(roles_.named_like_ids, v) == 0) continue;
    Variable ids = ids_in(v);
    const IdCounts counts(ids);
    if (!counts.repeat() || !(is_named ? counts.distinct >= kFewestNamed : counts.are_ids_under(names_[v])))
      continue;
    const std::pair rank(is_named ? std::max(text::id_heading(names_[v]), text::IdHeading::kMaybeOfPeople)
                                  : text::id_heading(names_[v]),
                         -counts.distinct);
    if (repeated_ids && rank <= best) continue;
    best = rank;
    const bool is_in_family = family != id_cells_.end() && family->first != v;
    repeated_ids =
        is_in_family ? read_ids_in_families(ids.name, family->second, cells, ids.place) : std::move(ids);
  }
}

void TextSource::warn_if_like_identifier(Index variable, Notes& notes) const {
  constexpr Index kFewRowsALevel = 5;
  const std::string name = names_[variable];
  const bool is_numeric = census_->is_numeric(variable);
  if (roles_.asked_for[variable]) {
    if (is_numeric && text::named_like_identifier(name))
      notes.warn(text::shown(name) + " is named like an identifier, but is a feature since --keep names it");
    return;
  }
  const Index levels = is_numeric ? 0 : std::ssize(census_->levels(variable));
  if (levels >= IdCounts::kMany && rows <= kFewRowsALevel * levels) {
    notes.warn(fmt::format(
        "{0} has {1} levels in {2} rows, and is a factor; if it names subjects, give --subject {0}, "
        "and if not, name it in --factors",
        text::shown(name), levels, rows));
  } else if (roles_.roles[variable] == Role::kIdentifierOrFeature &&
             ((is_numeric && text::fold(name).ends_with("id")) ||
              (text::id_heading(name) >= text::IdHeading::kMaybeOfPeople &&
               IdCounts(ids_in(variable)).distinct > 2))) {
    notes.warn(
        text::shown(name) +
        " is named like an identifier, but its values are few or are fractions, so it is a feature; --drop "
        "leaves it out, and --subject takes it for the subjects");
  }
}

void TextSource::read_sample_names() {
  if (oriented_.transposed() && oriented_.feature_rows().counted_alleles.size() > 0) {
    const data::Names headings = std::exchange(sample_names, {});
    for (Index s = 0; s < headings.size(); ++s) {
      const std::size_t end = end_of_fid(headings[s]);
      fids.push_back(end == std::string::npos ? "0" : headings[s].substr(0, end));
      sample_names.push_back(headings[s].substr(end + 1));
    }
    return;
  }
  const bool one_short = oriented_.table().layout().one_short && !oriented_.transposed();
  const auto unfitness = [&](Index v) {
    if (roles_.roles[v] == Role::kIdentifier) return !roles_.plink_raw || v > 1 ? 0 : 2 - static_cast<int>(v);
    if (one_short && v == 0) return 3;
    if (census_->holds_dates(v) || 2 * census_->count_values(v) < rows) return 7;  // or free text
    if (text::named_like_identifier(names_[v]) && IdCounts(ids_in(v)).repeat()) return 6;
    return text::is_one_of(names_[v], {"", "fid"}) ? 5 : 4;
  };
  if (identifiers_.empty()) return;
  const Index chosen = *std::ranges::min_element(identifiers_, {}, unfitness);
  if (sample_names.size() > 0 && roles_.roles[chosen] != Role::kIdentifier) return;
  sample_names = id_cells_.at(chosen);
  if (roles_.plink_raw && chosen == 1) fids = id_cells_.at(0);
  if (one_short) require_row_names(id_cells_.at(0));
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
