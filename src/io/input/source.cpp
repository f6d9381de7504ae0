#include "les/io/input/source.hpp"

#include <fmt/format.h>

#include <unordered_map>

#include "les/io/hdf5.hpp"
#include "les/io/text/lines.hpp"
#include "les/parallel/error.hpp"

namespace les::io::input {
namespace {

std::unique_ptr<Source> open_by_kind(const Request& request, Notes& notes) {
  const ReadOptions& options = request.options;
  const bool plink = !plink_files(options.path).empty();
  if (!plink) text::require_file(options.path);
  const bool hdf5 = !plink && hdf5::is_hdf5(options.path);
  if (request.schema == nullptr) {
    if (options.window != 0 && !plink) {
      throw InputError("--window needs the positions in a PLINK .bim file; give --groups for " +
                       options.path);
    }
    if ((plink || hdf5) && (options.features_in_rows || !options.factors.empty())) {
      throw InputError("--features-in-rows and --factors are for text files, and " + options.path +
                       " is none");
    }
  }
  if (plink) return open_plink(request, notes);
  if (hdf5) return open_hdf5(request, notes);
  const std::string name = text::fold(options.path);
  if (name.ends_with(".h5") || name.ends_with(".hdf5")) {
    throw InputError(options.path + " is not an HDF5 file, or is cut short; if it is text, name it .csv");
  }
  return open_text(request, notes);
}

}  // namespace

std::vector<std::string> Request::response_names() const {
  if (!options.response.empty()) return {options.response};
  if (schema != nullptr) return {schema->response, "y"};
  return {"y"};
}

std::vector<std::string> Request::covariate_names() const {
  if (schema == nullptr) return options.unpenalized;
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

std::vector<std::string> Request::variable_names() const {
  std::vector<std::string> names = covariate_names();
  if (!with_response) return names;
  for (const std::string& name : response_names()) names.push_back(name);
  if (!options.weights_column.empty()) names.push_back(options.weights_column);
  return names;
}

std::string Source::place(Index row, Index column) const {
  const std::string sample = sample_names.size() > 0 ? " (" + text::shown(sample_names[row]) + ")" : "";
  return fmt::format("{}, row {}{}, column {}", path, row + 1, sample, text::shown(columns[column]));
}

std::unique_ptr<Source> open_source(const Request& request, Notes& notes) {
  std::unique_ptr<Source> source = open_by_kind(request, notes);
  if (source->rows == 0) throw InputError(source->path + " has no rows of data");
  join_sample_files(*source, request, notes);
  return source;
}

std::string indicator_name(const data::Factor& factor, Index level) {
  return factor.column + "=" + factor.levels[level];
}

const data::Factor* find_factor(const std::vector<data::Factor>& factors, const std::string& column) {
  auto found = std::ranges::find(factors, column, &data::Factor::column);
  if (found == factors.end()) {
    found = std::ranges::find(factors, text::fold(column),
                              [](const auto& one) { return text::fold(one.column); });
  }
  return found == factors.end() ? nullptr : &*found;
}

Index known_level(const data::Factor& factor, const std::string& level,
                  const std::function<std::string()>& place) {
  const auto exact = std::ranges::find(factor.levels, level);
  if (exact != factor.levels.end()) return exact - factor.levels.begin();
  const data::Names levels = to_names(factor.levels);
  const Index found = NameIndex(levels, "the training data").find(level);
  if (found != kAbsent) return found;
  throw InputError(fmt::format("{}: the level {} was not in the training data, which has {}; use one of them",
                               place(), text::shown(level), listed(levels)));
}

}  // namespace les::io::input
