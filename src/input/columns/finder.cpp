#include "les/input/columns/finder.hpp"

#include "les/input/text/headings.hpp"

namespace les::input {

ColumnFinder::ColumnFinder(const Source& source)
    : source_(source),
      index_(source.columns, source.path),
      alias_index_(source.aliases, source.path),
      factor_index_(factor_names_, source.path),
      aside_names_(to_names(source.set_aside)),
      aside_index_(aside_names_, source.path) {
  for (const data::Factor& factor : source.factors) {
    factor_names_.push_back(factor.column);
    aside_names_.push_back(factor.column);  // for when its indicators are covariates
  }
  for (const Variable& variable : source.variables) aside_names_.push_back(variable.name);
}

std::vector<Index> ColumnFinder::columns(const std::string& name) const {
  if (alias_index_.has_exactly(name) && index_.has_exactly(name)) return alias_index_.find_all(name);
  if (!index_.has_exactly(name) && aside_index_.has_exactly(name) && !factor_index_.has_exactly(name))
    return {};
  const Index column = factor_index_.has_exactly(name) ? kAbsent : index_.find(name);
  if (column != kAbsent) return {column};
  const Index which = factor_index_.find(name);
  if (which == kAbsent) return alias_index_.find_all(name);
  std::vector<Index> indicators;
  for (Index level = 1; level < std::ssize(source_.factors[which].levels); ++level) {
    const Index indicator = index_.find(indicator_name(source_.factors[which], level));
    if (indicator != kAbsent) indicators.push_back(indicator);
  }
  return indicators;
}

std::optional<std::vector<Index>> ColumnFinder::fitting(const std::string& pattern) const {
  if (!is_pattern(pattern)) {
    std::vector<Index> found = index_.has_exactly(pattern) && !alias_index_.has_exactly(pattern)
                                   ? index_.find_all(pattern)
                                   : columns(pattern);
    return found.empty() && !is_set_aside(pattern) ? std::nullopt : std::optional(std::move(found));
  }
  // A pattern is held against the names as the file has them: a factor's, and not its indicators'.
  data::Names written = source_.columns.is_numbered() ? data::Names() : source_.columns;
  if (!source_.factors.empty() || source_.columns.is_numbered()) {
    std::vector<std::string> names(source_.columns.size());
    for (Index column = 0; column < source_.columns.size(); ++column) names[column] = source_.columns[column];
    for (const data::Factor& factor : source_.factors) {
      for (const Index indicator : columns(factor.column)) names[indicator] = factor.column;
    }
    written = to_names(names);
  }
  for (Index aside = 0; aside < aside_names_.size(); ++aside) written.push_back(aside_names_[aside]);
  std::vector<Index> found = text::positions_fitting(written, pattern);
  if (found.empty()) return std::nullopt;
  std::erase_if(found, [&](Index position) { return position >= source_.columns.size(); });
  return found;
}

}  // namespace les::input
