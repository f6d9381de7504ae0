#include "les/input/columns/selection.hpp"

#include "claims.hpp"

namespace les::input {

Selection select_columns(Source& source, const Request& request, bool needs_response, Notes& notes) {
  Selection selection;
  const Missing missing = request.options.missing;
  selection.missing = missing == Missing::kError && source.imputes ? Missing::kMean : missing;
  Claims claims(source, request);
  for (const std::string& name : request.options.drop) {
    // A pattern spares the columns that have a role.
    if (!claims.finder().is_pattern(name)) claims.drop(name);
  }
  Selecting steps{source, request, claims, selection, notes};
  if (request.with_response) steps.add_response(needs_response);
  for (const RowVariable& kind : row_variables()) steps.add_row_variable(kind);
  steps.add_covariates();
  request.is_training() ? steps.add_features() : steps.match_features();
  return selection;
}

}  // namespace les::input
