#include "les/io/input/selection.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "les/io/hdf5.hpp"
#include "les/io/text/unicode.hpp"
#include "les/parallel/error.hpp"

namespace les::io::input {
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
    const NameIndex& index = finder_.index();
    const std::vector<Index> found = index.has_exactly(name) ? index.find_all(name) : finder_.columns(name);
    if (found.empty() && !finder_.is_set_aside(name) && request_.schema == nullptr) refuse("--drop", name);
    columns_.insert(found.begin(), found.end());
    roles_.emplace(text::fold(name), std::pair(name, "--drop"));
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
      throw InputError(fmt::format("{} is named by both {} and {}; a column has one role", text::shown(name),
                                   other_option, option));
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

  [[noreturn]] void refuse(const std::string& option, const std::string& name) const {
    const std::string known = source_.columns.is_numbered() ? fmt::format("x1 to x{}", source_.columns.size())
                                                            : listed(source_.columns);
    const std::string& covariates = request_.options.covariate_file;
    throw InputError(fmt::format("{} has no column {}{}; check {}{}", source_.path, text::shown(name),
                                 covariates.empty() ? "" : ", nor has " + covariates, option,
                                 known.empty() ? "" : " (its features are " + known + ")"));
  }

 private:
  Variable read_column(Index column) {
    Variable variable{source_.columns[column],
                      std::vector<double>(source_.rows),
                      {},
                      [&source = source_, column](Index row) { return source.place(row, column); }};
    source_.read({&column, 1}, kCachedTileBytes, [&](const Tile& tile) {
      source_.encoding.visit([&]<class T>(T) {
        for (Index i = 0; i < tile.rows; ++i) {
          variable.values[tile.first_row + i] = source_.encoding.value(tile.column<T>(0)[i * tile.row_step]);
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

void add_indicators(const Variable& variable, const data::Factor& factor, std::vector<Variable>& covariates) {
  std::vector<Index> codes;
  codes.reserve(variable.levels.size());
  for (Index own = 0; own < std::ssize(variable.levels); ++own) {
    codes.push_back(known_level(factor, variable.levels[own], [&] {
      return variable.place(std::ranges::find(variable.values, own) - variable.values.begin());
    }));
  }
  for (Index level = 1; level < std::ssize(factor.levels); ++level) {
    covariates.push_back({indicator_name(factor, level), variable.values, {}, variable.place});
    for (double& value : covariates.back().values) {
      if (!std::isnan(value)) value = codes[static_cast<Index>(value)] == level ? 1 : 0;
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
                   Selection& selection) {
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
    if (variable->levels.empty())
      throw InputError(variable->place(0) + " must hold the training data's levels, as text");
    add_indicators(*variable, *known, selection.covariates);
  } else if (request.schema == nullptr && !variable->levels.empty()) {
    selection.schema.factors.push_back({variable->name, variable->levels});
    add_indicators(*variable, selection.schema.factors.back(), selection.covariates);
  } else {
    require_numbers(*variable);
    selection.covariates.push_back(std::move(*variable));
  }
}

void add_covariates(const Source& source, const Request& request, Claims& claims, Selection& selection) {
  std::vector<std::string> names = request.covariate_names();
  std::vector<std::string> covered = request.options.drop;
  covered.insert(covered.end(), names.begin(), names.end());
  for (const std::string& declared :
       request.schema == nullptr ? source.unpenalized : std::vector<std::string>()) {
    const auto covers = [&](const std::string& name) {
      return text::fold(declared) == text::fold(name) ||
             text::fold(declared).starts_with(text::fold(name) + "=");
    };
    if (std::ranges::none_of(covered, covers)) names.push_back(declared);
  }
  for (const std::string& name : names) add_covariate(name, source, request, claims, selection);
  for (const Variable& covariate : selection.covariates)
    selection.schema.covariates.push_back(covariate.name);
}

void add_response(const Source& source, const Request& request, bool needs_response, Claims& claims,
                  Selection& selection) {
  const ReadOptions& options = request.options;
  std::vector<std::string> names = request.response_names();
  if (options.response.empty())
    names.insert(options.pheno_file.empty() ? names.end() - 1 : names.begin(), source.response);
  for (const std::string& name : names) {
    if (!selection.response) selection.response = claims.take(name, "--response");
  }
  if (!selection.response && needs_response && options.response.empty() && hdf5::is_hdf5(source.path)) {
    throw InputError(source.path +
                     " has no dataset /y, the response; add it, or name another with --response");
  }
  if (!selection.response && (needs_response || !options.response.empty()))
    claims.refuse("--response", names[0]);
  if (selection.response) selection.schema.response = selection.response->name;
  const std::string& weights = options.weights_column.empty() ? source.weights : options.weights_column;
  if (weights.empty()) return;
  selection.weights =
      request.schema == nullptr ? claims.require(weights, "--weights") : claims.take(weights, "--weights");
  if (selection.weights) require_numbers(*selection.weights);
}

/// All unclaimed columns.
void add_features(const Source& source, const Claims& claims, Selection& selection) {
  data::Schema& schema = selection.schema;
  selection.n_features = source.columns.size() - std::ssize(claims.columns());
  if (selection.n_features == 0) {
    throw InputError(
        source.path +
        " has no features left to select among; check --drop and --unpenalized, and the delimiter");
  }
  for (Index column = 0; column < source.columns.size() && !claims.columns().empty(); ++column) {
    if (!claims.columns().contains(column)) selection.columns.push_back(column);
  }
  const auto kept = [&](const data::Names& names) {
    return selection.columns.empty() || names.size() == 0 ? names : names_at(names, selection.columns);
  };
  schema.features = kept(source.columns);
  schema.counted_alleles = kept(source.counted_alleles);
  schema.other_alleles = kept(source.other_alleles);
  const NameIndex features(schema.features, source.path);
  if (const std::vector<Index> twice =
          source.columns.is_numbered() ? std::vector<Index>() : features.repeated();
      !twice.empty()) {
    throw InputError(fmt::format("{} has the name {} twice; rename one of them, or --drop both", source.path,
                                 text::shown(schema.features[twice[0]])));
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

void describe_factors(const std::vector<data::Factor>& factors, Notes& notes) {
  constexpr std::size_t kDescribed = 8;
  for (const data::Factor& factor : std::span(factors).first(std::min(kDescribed, factors.size()))) {
    notes.push_back(fmt::format("{} is a factor with the levels {}; the first is the reference",
                                text::shown(factor.column), listed(to_names(factor.levels))));
  }
  if (factors.size() > kDescribed)
    notes.push_back(fmt::format("{} columns are factors in all", factors.size()));
}

}  // namespace

ColumnFinder::ColumnFinder(const Source& source)
    : source_(source),
      index_(source.columns, source.path),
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
  if (!index_.has_exactly(name) && aside_index_.has_exactly(name) && !factor_index_.has_exactly(name))
    return {};
  const Index column = factor_index_.has_exactly(name) ? kAbsent : index_.find(name);
  if (column != kAbsent) return {column};
  const Index which = factor_index_.find(name);
  std::vector<Index> indicators;
  for (Index level = 1; which != kAbsent && level < std::ssize(source_.factors[which].levels); ++level) {
    const Index indicator = index_.find(indicator_name(source_.factors[which], level));
    if (indicator != kAbsent) indicators.push_back(indicator);
  }
  return indicators;
}

Selection select_columns(Source& source, const Request& request, bool needs_response, Notes& notes) {
  Selection selection;
  const Missing missing = request.options.missing;
  selection.missing = missing == Missing::kError && source.imputes ? Missing::kMean : missing;
  Claims claims(source, request);
  for (const std::string& name : request.options.drop) claims.drop(name);
  if (request.with_response) add_response(source, request, needs_response, claims, selection);
  add_covariates(source, request, claims, selection);
  if (request.schema != nullptr) {
    match_features(source, claims.finder(), request, std::ssize(claims.columns()), selection, notes);
  } else {
    add_features(source, claims, selection);
    describe_factors(selection.schema.factors, notes);
  }
  return selection;
}

}  // namespace les::io::input
