#include "les/input/columns/selection.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "les/files/hdf5.hpp"
#include "les/files/unicode.hpp"
#include "les/input/text/headings.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

/// Hands out a Source's variables and columns, each for one role.
class Claims {
 public:
  Claims(Source& source, const Request& request) : source_(source), request_(request), finder_(source) {
    for (const Variable& variable : source.variables) variable_names_.push_back(variable.name);
  }

  [[nodiscard]] const ColumnFinder& finder() const { return finder_; }
  [[nodiscard]] const std::set<Index>& columns() const { return columns_; }

  void drop(const std::string& name) {
    const std::vector<Index> found = named_by("--drop", name);
    columns_.insert(found.begin(), found.end());
    roles_.emplace(text::fold(name), std::pair(name, "--drop"));
  }

  /// Whether --drop names this variable. A pattern never does.
  [[nodiscard]] bool drops(const std::string& variable) const {
    const NameIndex index(variable_names_, source_.path);
    return std::ranges::any_of(request_.options.drop, [&](const std::string& name) {
      return name == variable || (text::fold(name) == text::fold(variable) && !index.has_exactly(name) &&
                                  !finder_.index().has_exactly(name));
    });
  }

  /// New data need not have what the training data had to leave out.
  [[nodiscard]] std::vector<Index> named_by(const char* option, const std::string& pattern) const {
    std::optional<std::vector<Index>> found = finder_.fitting(pattern);
    if (!found && request_.schema == nullptr) refuse(option, pattern);
    return std::move(found).value_or(std::vector<Index>());
  }

  std::optional<Variable> take(const std::string& name, const char* option) {
    const NameIndex index(variable_names_, source_.path);
    const bool is_column = !index.has_exactly(name) && finder_.index().has_exactly(name);
    const Index which = is_column ? kAbsent : index.find(name);
    const Index column = which == kAbsent ? finder_.index().find(name) : kAbsent;
    const std::string found = which != kAbsent    ? variable_names_[which]
                              : column != kAbsent ? source_.columns[column]
                                                  : "";
    const auto [first, last] = roles_.equal_range(text::fold(name));
    for (auto role = first; role != last; ++role) {
      const auto& [other_name, other_option] = role->second;
      if (other_name != name && other_name != found && !found.empty()) continue;
      const bool is_option = std::string_view(option).starts_with("--");
      throw InputError(fmt::format("{} is named by both {} and {}; a column has one role", text::shown(name),
                                   other_option, is_option ? option : "the model"));
    }
    if (found.empty()) return std::nullopt;
    roles_.emplace(text::fold(name), std::pair(found, option));
    if (which != kAbsent) {
      Variable& held = source_.variables[which];  // its name stays, for the groups file
      return Variable{found, std::move(held.values), held.levels, held.place};
    }
    columns_.insert(column);
    return read_column(column);
  }

  Variable require(const std::string& name, const char* option) {
    std::optional<Variable> variable = take(name, option);
    if (!variable) refuse(option, name);
    return std::move(*variable);
  }

  /// The same, and a column that a sample file's variable hides is no feature either.
  Variable require_sole(const std::string& name, const char* option) {
    Variable variable = require(name, option);
    hide_column(variable.name);
    return variable;
  }

  /// False when no column with this very name was still free.
  bool hide_column(const std::string& name) {
    return finder_.index().has_exactly(name) && columns_.insert(finder_.index().find(name)).second;
  }

  [[noreturn]] void refuse(const std::string& option, const std::string& name) const {
    const std::string known = source_.columns.is_numbered() ? fmt::format("x1 to x{}", source_.columns.size())
                                                            : listed(source_.columns);
    const std::string& covariates = request_.options.covariate_file;
    throw InputError(fmt::format("{} has no column {}{}; check {}{}{}", source_.path, text::shown(name),
                                 covariates.empty() ? "" : ", nor has " + covariates, option,
                                 known.empty() ? "" : " (its features are " + known + ")", source_.hint));
  }

 private:
  Variable read_column(Index column) {
    Variable variable{source_.columns[column],
                      std::vector<double>(source_.rows),
                      {},
                      [&source = source_, column](Index row) { return source.place(row, column); }};
    source_.read({&column, 1}, kCachedTileBytes, [&](const Tile& tile) {
      source_.tile_format.visit([&]<class T>(T) {
        for (Index i = 0; i < tile.rows; ++i) {
          variable.values[tile.first_row + i] =
              source_.tile_format.value(tile.column<T>(0)[i * tile.row_step]);
        }
      });
    });
    return variable;
  }

  Source& source_;
  const Request& request_;
  ColumnFinder finder_;
  data::Names variable_names_;
  std::set<Index> columns_;
  std::multimap<std::string, std::pair<std::string, const char*>> roles_;  ///< by folded name
};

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

void require_numbers(const Variable& variable) {
  if (variable.levels.empty()) return;
  const auto first = std::ranges::find_if(variable.values, [](double value) { return !std::isnan(value); });
  throw InputError(fmt::format("{}: {} is not a number; this column must be numeric",
                               variable.place(first - variable.values.begin()),
                               text::shown(variable.levels[static_cast<Index>(*first)])));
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

void add_covariates(const Source& source, const Request& request, Claims& claims, Selection& selection,
                    Notes& notes) {
  std::vector<std::string> names = request.covariate_names();
  std::vector<std::string> covered = request.options.drop;
  covered.insert(covered.end(), names.begin(), names.end());
  for (const std::string& name : {selection.schema.event, selection.schema.offset}) {
    if (!name.empty()) covered.push_back(name);
  }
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

/// A holdout set may fall back on its own default column, which can be another outcome.
void warn_of_stand_in(const Source& source, const std::string& trained, const std::string& found,
                      Notes& notes) {
  if (text::fold(found) == text::fold(trained)) return;
  notes.warn(fmt::format("{}: {} stands in for the training data's {}; name them alike if they are the same",
                         source.path, text::shown(found), text::shown(trained)));
}

void add_response(const Source& source, const Request& request, bool needs_response, Claims& claims,
                  Selection& selection, Notes& notes) {
  const ReadOptions& options = request.options;
  std::vector<std::string> names = request.response_names();
  if (options.response.empty())
    names.insert(options.pheno_file.empty() ? names.end() - 1 : names.begin(), source.response);
  for (const std::string& name : names) {
    if (!selection.response) selection.response = claims.take(name, "--response");
  }
  if (!selection.response && needs_response && options.response.empty() && source.hint.empty() &&
      hdf5::is_hdf5(source.path)) {
    throw InputError(source.path +
                     " has no dataset /y, the response; add it, or name another with --response");
  }
  if (!selection.response && (needs_response || !options.response.empty()))
    claims.refuse(request.schema == nullptr ? "--response, or give --pheno" : "--response", names[0]);
  if (!selection.response) return;
  const std::string& found = selection.response->name;
  selection.schema.response = found;
  if (request.schema != nullptr) return warn_of_stand_in(source, request.schema->response, found, notes);
  // No SNP is a phenotype, and an index of their names is costly. Default names are mere positions.
  if (options.pheno_file.empty() || source.is_from_plink() || source.columns.is_numbered()) return;
  if (!claims.hide_column(found)) return;
  notes.warn(fmt::format("{} has a column {} too, which is no feature; that of {} is the response",
                         source.path, text::shown(found), options.pheno_file));
}

void add_weights(const Source& source, const Request& request, Claims& claims, Selection& selection,
                 Notes& notes) {
  const ReadOptions& options = request.options;
  const std::string& weights = options.weights_column.empty() ? source.weights : options.weights_column;
  if (weights.empty() || (options.weights_column.empty() && claims.drops(weights))) return;
  selection.weights =
      request.schema == nullptr ? claims.require(weights, "--weights") : claims.take(weights, "--weights");
  if (!selection.weights && !source.weights.empty())
    selection.weights = claims.take(source.weights, "--weights");
  if (selection.weights) return require_numbers(*selection.weights);
  notes.push_back(
      fmt::format("{} has no column {}, so its rows have equal weights", source.path, text::shown(weights)));
}

/// Released scripts leave out --family to mean the default, so that of the import cannot take its place.
void warn_of_forgotten_family(const Source& source, const Request& request, const Selection& selection,
                              Notes& notes) {
  if (!selection.response || request.schema != nullptr) return;
  if (!source.event.empty() && !request.needs_events()) {
    return notes.warn(
        fmt::format("{} holds survival times, but their censoring in {} is ignored; give --family cox",
                    source.path, text::shown(source.event)));
  }
  const bool is_its_own = request.options.pheno_file.empty() && selection.response->name == source.response;
  const bool is_default = request.response_values() == model::FamilyTraits::Values::kNumbers;
  if (source.imported_family.empty() || !is_its_own || !is_default) return;
  notes.warn(fmt::format("{0} was imported with --family {1}, but {2} is now taken as {3}; give --family {1}",
                         source.path, source.imported_family, text::shown(source.response),
                         request.options.family));
}

/// What an imported file declares serves when the options name nothing.
void add_events(const Source& source, const Request& request, Claims& claims, Selection& selection,
                Notes& notes) {
  if (!selection.response || !request.needs_events()) return;
  const bool declared = request.options.event_column.empty() && !source.event.empty();
  const std::string name = declared ? source.event : request.event_name();
  if (name.empty()) {
    throw InputError(
        fmt::format("--family {} needs --event COLUMN: the column of {} that tells an event from a "
                    "censored time. When no time is censored, give a column of 1",
                    request.options.family, source.path));
  }
  selection.events = claims.require_sole(name, "--event");
  selection.schema.event = selection.events->name;
  if (request.schema != nullptr)
    warn_of_stand_in(source, request.schema->event, selection.schema.event, notes);
}

void add_offset(const Source& source, const Request& request, Claims& claims, Selection& selection) {
  const std::string& given = request.options.offset_column;
  if (request.schema != nullptr && request.schema->offset.empty()) {
    if (given.empty()) return;
    throw InputError(
        fmt::format("--offset names {}, but the model was fitted without an offset; leave it out, "
                    "or fit again with it",
                    text::shown(given)));
  }
  // A model's offset is the one that it names, whichever an imported file declares.
  const bool is_declared = given.empty() && request.schema == nullptr && !source.offset.empty();
  const std::string name = is_declared ? source.offset : request.offset_name();
  if (name.empty() || (is_declared && claims.drops(name))) return;
  if (request.schema != nullptr && !claims.finder().knows(name)) {
    throw InputError(
        fmt::format("{} has no column {}, the model's offset; add it, name another with --offset, or "
                    "give its file with --covariates{}",
                    source.path, text::shown(name), source.hint));
  }
  selection.offset = claims.require_sole(name, "--offset");
  selection.schema.offset = selection.offset->name;
  require_numbers(*selection.offset);
}

/// The columns without another role that --keep and the patterns of --drop leave.
void choose_features(const Source& source, const ReadOptions& options, const Claims& claims,
                     Selection& selection) {
  selection.n_features = source.columns.size();
  if (options.keep.empty() && options.drop.empty() && claims.columns().empty()) return;
  std::vector<bool> chosen(source.columns.size(), options.keep.empty());
  for (const std::string& pattern : options.keep) {
    for (const Index column : claims.named_by("--keep", pattern)) chosen[column] = true;
  }
  for (const std::string& pattern : options.drop) {
    for (const Index column : claims.named_by("--drop", pattern)) chosen[column] = false;
  }
  for (const Index column : claims.columns()) chosen[column] = false;
  selection.n_features = std::ranges::count(chosen, true);
  for (Index column = 0; column < source.columns.size() && selection.n_features < source.columns.size();
       ++column) {
    if (chosen[column]) selection.columns.push_back(column);
  }
}

void add_features(Source& source, Selection& selection) {
  data::Schema& schema = selection.schema;
  if (selection.n_features == 0) {
    throw InputError(
        source.path +
        " has no features left to select among; check --keep, --drop and --unpenalized, and the delimiter");
  }
  const auto kept = [&](const data::Names& names) {
    return selection.columns.empty() || names.size() == 0 ? names : names_at(names, selection.columns);
  };
  schema.features = kept(source.columns);
  schema.counted_alleles = kept(source.counted_alleles);
  schema.other_alleles = kept(source.other_alleles);
  selection.genome = std::move(source.genome);
  if (!selection.columns.empty()) selection.genome.keep(selection.columns);
  const NameIndex features(schema.features, source.path);
  if (const std::vector<Index> twice =
          source.columns.is_numbered() ? std::vector<Index>() : features.repeated();
      !twice.empty()) {
    throw InputError(fmt::format("{} has the name {} twice; rename one of them, or --drop both{}",
                                 source.path, text::shown(schema.features[twice[0]]), source.hint));
  }
  const NameIndex covariates(schema.covariates, source.path);
  for (const data::Factor& factor : source.factors) {
    bool used = false;
    for (Index level = 1; level < std::ssize(factor.levels); ++level) {
      used = used || features.has_exactly(indicator_name(factor, level)) ||
             covariates.has_exactly(indicator_name(factor, level));
    }
    if (used) schema.factors.push_back(factor);
  }
}

}  // namespace

Selection select_columns(Source& source, const Request& request, bool needs_response, Notes& notes) {
  Selection selection;
  const Missing missing = request.options.missing;
  selection.missing = missing == Missing::kError && source.imputes ? Missing::kMean : missing;
  Claims claims(source, request);
  for (const std::string& name : request.options.drop) {
    // A pattern spares the columns that have a role.
    if (!claims.finder().is_pattern(name)) claims.drop(name);
  }
  if (request.with_response) {
    add_response(source, request, needs_response, claims, selection, notes);
    add_weights(source, request, claims, selection, notes);
  }
  warn_of_forgotten_family(source, request, selection, notes);
  add_events(source, request, claims, selection, notes);
  add_offset(source, request, claims, selection);
  add_covariates(source, request, claims, selection, notes);
  if (request.schema != nullptr) {
    match_features(source, claims.finder(), request, std::ssize(claims.columns()), selection, notes);
  } else {
    choose_features(source, request.options, claims, selection);
    add_features(source, selection);
    describe_factors(selection.schema.factors, request.options, notes);
  }
  return selection;
}

}  // namespace les::input
