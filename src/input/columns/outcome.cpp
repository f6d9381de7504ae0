// The columns of the response and of the row variables.

#include <fmt/format.h>

#include "claims.hpp"
#include "les/files/hdf5.hpp"
#include "les/files/unicode.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

using Need = RowVariable::Need;

/// A holdout set may fall back on its own default column, which can be another outcome.
void warn_of_stand_in(const Source& source, const std::string& trained, const std::string& found,
                      Notes& notes) {
  if (text::fold(found) == text::fold(trained)) return;
  notes.warn(fmt::format("{}: {} stands in for the training data's {}; name them alike if they are the same",
                         source.path, text::shown(found), text::shown(trained)));
}

/// Released scripts leave out --family to mean the default, so that of the import cannot take its place.
void warn_of_forgotten_family(const Source& source, const Request& request, const Variable& response,
                              Notes& notes) {
  using Values = model::FamilyTraits::Values;
  if (const std::string event = source.column_for(kEvent);
      !event.empty() && request.response_values() != Values::kTimes) {
    return notes.warn(
        fmt::format("{} holds survival times, but their censoring in {} is ignored; give --family cox",
                    source.path, text::shown(event)));
  }
  const bool is_its_own = request.options.pheno_file.empty() && response.name == source.response;
  if (source.imported_family.empty() || !is_its_own || request.response_values() != Values::kNumbers) return;
  notes.warn(fmt::format("{0} was imported with --family {1}, but {2} is now taken as {3}; give --family {1}",
                         source.path, source.imported_family, text::shown(source.response),
                         request.options.family));
}

/// What an imported file declares serves when the options name nothing, but a model's own part is the one
/// that it names.
std::string column_of(const RowVariable& kind, const Selecting& step) {
  const std::string declared = step.source.column_for(kind.option);
  const bool is_declared = !declared.empty() && step.request.options.column_for(kind.option).empty() &&
                           (step.request.is_training() || kind.need != Need::kPredictor);
  if (!is_declared) return step.request.column_for(kind);
  return kind.need != Need::kOutcome && step.claims.drops(declared) ? "" : declared;
}

/// New rows must have a part of the model if and only if the training rows had it.
void require_as_trained(const RowVariable& kind, const std::string& name, const Selecting& step) {
  if (name.empty()) return;
  if (step.request.schema->column_for(kind.option).empty()) {
    throw InputError(fmt::format(
        "--{0} names {1}, but the model was fitted without an {0}; leave it out, or fit again with it",
        kind.option, text::shown(name)));
  }
  if (step.claims.finder().knows(name)) return;
  throw InputError(
      fmt::format("{0} has no column {1}, the model's {2}; add it, name another with --{2}, or "
                  "give its file with --covariates{3}",
                  step.source.path, text::shown(name), kind.option, step.source.hint));
}

}  // namespace

void Selecting::add_response(bool is_needed) {
  const ReadOptions& options = request.options;
  std::vector<std::string> names = request.response_names();
  if (options.response.empty())
    names.insert(options.pheno_file.empty() ? names.end() - 1 : names.begin(), source.response);
  for (const std::string& name : names) {
    if (!selection.response) selection.response = claims.take(name, "--response");
  }
  if (!selection.response && is_needed && options.response.empty() && source.hint.empty() &&
      hdf5::is_hdf5(source.path)) {
    throw InputError(source.path +
                     " has no dataset /y, the response; add it, or name another with --response");
  }
  if (!selection.response && (is_needed || !options.response.empty()))
    claims.refuse(request.schema == nullptr ? "--response, or give --pheno" : "--response", names[0]);
  if (!selection.response) return;
  const std::string& found = selection.response->name;
  selection.schema.response = found;
  if (request.schema != nullptr) return warn_of_stand_in(source, request.schema->response, found, notes);
  warn_of_forgotten_family(source, request, *selection.response, notes);
  // No SNP is a phenotype, and an index of their names is costly. Default names are mere positions.
  if (options.pheno_file.empty() || source.is_from_plink() || source.columns.is_numbered()) return;
  if (!claims.hide_column(found)) return;
  notes.warn(fmt::format("{} has a column {} too, which is no feature; that of {} is the response",
                         source.path, text::shown(found), options.pheno_file));
}

void Selecting::add_row_variable(const RowVariable& kind) {
  if (!request.uses(kind) || (kind.need == Need::kOutcome && !selection.response)) return;
  const std::string option = fmt::format("--{}", kind.option);
  const std::string name = column_of(kind, *this);
  if (name.empty() && kind.need == Need::kOutcome) {
    throw InputError(fmt::format("--family {} needs {} COLUMN: the column of {} {}", request.options.family,
                                 option, source.path, kind.if_absent));
  }
  if (!request.is_training() && kind.need == Need::kPredictor) require_as_trained(kind, name, *this);
  const bool may_be_absent = !request.is_training() && kind.need == Need::kOptional;
  std::optional<Variable> variable;
  if (!name.empty()) variable = may_be_absent ? claims.take(name, option) : claims.require(name, option);
  if (const std::string declared = source.column_for(kind.option);
      !variable && !name.empty() && !declared.empty())
    variable = claims.take(declared, option);
  const bool is_named = variable && !request.options.column_for(kind.option).empty();
  // A feature may share its name with a sample file's weights, as an imported one may with its own.
  if (variable && kind.option != kWeights) claims.hide_column(variable->name);
  if (!variable && kind.infer != nullptr) variable = kind.infer(source, request, notes);
  if (!variable) {
    if (!name.empty())
      notes.push_back(fmt::format("{} has no column {}, {}", source.path, text::shown(name), kind.if_absent));
    return;
  }
  if (kind.holds == Holds::kNumbers) require_numbers(*variable);
  if (!request.is_training() && kind.need == Need::kOutcome)
    warn_of_stand_in(source, request.schema->column_for(kind.option), variable->name, notes);
  selection.schema.row_columns[std::string(kind.option)] = variable->name;
  selection.row_variables.push_back(
      {&kind, std::move(*variable), kind.holds == Holds::kIds && !(is_named && request.is_training())});
}

}  // namespace les::input
