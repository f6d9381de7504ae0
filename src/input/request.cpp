#include "les/input/request.hpp"

#include <unordered_map>

#include "les/input/columns/factors.hpp"
#include "les/input/name_index.hpp"
#include "les/input/text/headings.hpp"

namespace les::input {

std::vector<std::string> Request::response_names() const {
  if (!options.response.empty()) return {options.response};
  if (schema != nullptr) return {schema->response, "y"};
  return {"y"};
}

std::vector<std::string> Request::covariate_names() const {
  if (schema == nullptr) return unpenalized;
  std::unordered_map<std::string, std::string> column_of_indicator;
  for (const data::Factor& factor : schema->factors) {
    for (Index level = 1; level < std::ssize(factor.levels); ++level) {
      column_of_indicator[indicator_name(factor, level)] = factor.column;
    }
  }
  std::vector<std::string> names;
  for (Index c = 0; c < schema->covariates.size(); ++c) {
    const auto factor = column_of_indicator.find(schema->covariates[c]);
    const std::string name = factor == column_of_indicator.end() ? schema->covariates[c] : factor->second;
    if (names.empty() || names.back() != name) names.push_back(name);
  }
  return names;
}

bool Request::uses(const RowVariable& variable) const {
  return (with_response || variable.need == RowVariable::Need::kPredictor) &&
         (!variable.only_for || variable.only_for == response_values());
}

std::string Request::column_for(const RowVariable& variable) const {
  const std::string given = options.column_for(variable.option);
  if (!uses(variable) || (variable.infer != nullptr && given == "none")) return "";
  const bool is_inherited = given.empty() && !is_training() && variable.need != RowVariable::Need::kOptional;
  return is_inherited ? schema->column_for(variable.option) : given;
}

std::vector<Wanted> Request::row_columns() const {
  std::vector<Wanted> columns;
  for (const RowVariable& variable : row_variables()) {
    if (!column_for(variable).empty()) columns.push_back({column_for(variable), variable.holds});
  }
  return columns;
}

std::vector<Wanted> Request::wanted() const {
  std::vector<Wanted> columns;
  for (const std::string& name : covariate_names()) columns.push_back({name, Holds::kCovariate});
  if (with_response) {
    for (const std::string& name : response_names()) columns.push_back({name, Holds::kResponse});
  }
  std::ranges::copy(row_columns(), std::back_inserter(columns));
  return columns;
}

std::vector<std::string> Request::wanted_names() const {
  std::vector<std::string> names;
  for (const Wanted& column : wanted()) names.push_back(column.name);
  return names;
}

const data::Factor* Request::trained_factor(const std::string& column) const {
  return is_training() ? nullptr : find_factor(schema->factors, column);
}

bool Request::expand_patterns(const data::Names& names) {
  if (!is_training() || std::ranges::none_of(unpenalized, text::has_wildcard)) return false;
  std::vector<std::string> other_roles = options.drop;
  std::ranges::copy(options.id_columns, std::back_inserter(other_roles));
  for (const Wanted& column : wanted()) {
    if (column.holds != Holds::kCovariate || !text::has_wildcard(column.name))
      other_roles.push_back(column.name);
  }
  std::vector<bool> taken = text::fitting_any(names, other_roles);
  std::vector<std::string> expanded;
  for (const std::string& item : unpenalized) {
    const std::vector<Index> fitting =
        text::has_wildcard(item) ? text::positions_fitting(names, item) : std::vector<Index>();
    if (fitting.empty()) expanded.push_back(item);
    for (const Index which : fitting) {
      if (!taken[which]) expanded.push_back(names[which]);
      taken[which] = true;
    }
  }
  // With none left, a covariate file would give all of its columns.
  return !expanded.empty() && std::exchange(unpenalized, expanded) != expanded;
}

}  // namespace les::input
