// The columns that are always in the model.

#include <fmt/format.h>

#include <cmath>

#include "claims.hpp"
#include "les/files/unicode.hpp"
#include "les/input/text/cells.hpp"
#include "les/input/text/headings.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

void add_indicators(const Variable& variable, const data::Factor& factor, NewLevels rule,
                    std::vector<Variable>& covariates, Notes& notes) {
  const auto place = [&](Index own) {
    return variable.place(std::ranges::find(variable.values, own) - variable.values.begin());
  };
  const std::vector<Index> codes = code_levels(factor, variable.levels, rule, place, notes);
  for (Index level = 1; level < std::ssize(factor.levels); ++level) {
    covariates.push_back({indicator_name(factor, level), variable.values, {}, variable.place});
    for (double& value : covariates.back().values) {
      const Index code = std::isnan(value) ? kAbsent : codes[static_cast<Index>(value)];
      value = code == kAbsent ? text::kNaN : code == level ? 1 : 0;
    }
  }
}

void add_covariate(const std::string& name, const Source& source, const Request& request, Claims& claims,
                   Selection& selection, Notes& notes) {
  const char* option =
      request.schema == nullptr ? "--unpenalized" : "that the model's covariates are given (--covariates)";
  const data::Factor* known =
      find_factor(request.schema == nullptr ? source.factors : request.schema->factors, name);
  std::optional<Variable> variable = claims.take(name, option);
  if (!variable && known == nullptr) claims.refuse(option, name);
  if (!variable) {
    for (Index level = 1; level < std::ssize(known->levels); ++level) {
      selection.covariates.push_back(claims.require(indicator_name(*known, level), option));
    }
  } else if (request.schema != nullptr && known != nullptr) {
    if (variable->levels.empty() && !read_numbers_as_levels(*variable, *known)) {
      throw InputError(fmt::format("{} must hold the training data's levels, as text: {}", variable->place(0),
                                   listed(to_names(known->levels))));
    }
    add_indicators(*variable, *known, request.options.new_levels, selection.covariates, notes);
  } else if (request.schema == nullptr && !variable->levels.empty()) {
    selection.schema.factors.push_back(make_factor(variable->name, variable->levels, request.options));
    add_indicators(*variable, selection.schema.factors.back(), NewLevels::kError, selection.covariates,
                   notes);
    if (std::ranges::all_of(variable->levels, text::is_date)) {
      notes.warn(
          fmt::format("the covariate {} holds dates, each of which is a level of its own; for a trend, write "
                      "them as numbers of days",
                      text::shown(name)));
    }
  } else {
    read_levels_as_numbers(*variable);  // new data may have categories where the training data had numbers
    require_numbers(*variable);
    selection.covariates.push_back(std::move(*variable));
  }
}

}  // namespace

void Selecting::add_covariates() {
  std::vector<std::string> names = request.covariate_names();
  std::vector<std::string> covered = request.options.drop;
  covered.insert(covered.end(), names.begin(), names.end());
  for (const Selection::Given& given : selection.row_variables) covered.push_back(given.variable.name);
  for (const std::string& declared :
       request.schema == nullptr ? source.unpenalized : std::vector<std::string>()) {
    const auto covers = [&](const std::string& name) {
      return !text::positions_fitting(to_names({declared}), name).empty() ||
             text::fold(declared).starts_with(text::fold(name) + "=");
    };
    if (std::ranges::none_of(covered, covers)) names.push_back(declared);
  }
  for (const std::string& name : names) add_covariate(name, source, request, claims, selection, notes);
  for (const Variable& covariate : selection.covariates)
    selection.schema.covariates.push_back(covariate.name);
}

}  // namespace les::input
