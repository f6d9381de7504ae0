#include "claims.hpp"

#include <fmt/format.h>

#include <cmath>

#include "les/files/unicode.hpp"
#include "les/parallel/error.hpp"

namespace les::input {

Claims::Claims(Source& source, const Request& request) : source_(source), request_(request), finder_(source) {
  for (const Variable& variable : source.variables) variable_names_.push_back(variable.name);
}

void Claims::drop(const std::string& name) {
  const std::vector<Index> found = named_by("--drop", name);
  columns_.insert(found.begin(), found.end());
  roles_.emplace(text::fold(name), std::pair(name, "--drop"));
}

bool Claims::drops(const std::string& variable) const {
  const NameIndex index(variable_names_, source_.path);
  return std::ranges::any_of(request_.options.drop, [&](const std::string& name) {
    return name == variable || (text::fold(name) == text::fold(variable) && !index.has_exactly(name) &&
                                !finder_.index().has_exactly(name));
  });
}

std::vector<Index> Claims::named_by(const char* option, const std::string& pattern) const {
  std::optional<std::vector<Index>> found = finder_.fitting(pattern);
  if (!found && request_.schema == nullptr) refuse(option, pattern);
  return std::move(found).value_or(std::vector<Index>());
}

std::optional<Variable> Claims::take(const std::string& name, const std::string& option) {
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
    const bool is_option = option.starts_with("--");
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

Variable Claims::require(const std::string& name, const std::string& option) {
  std::optional<Variable> variable = take(name, option);
  if (!variable) refuse(option, name);
  return std::move(*variable);
}

bool Claims::hide_column(const std::string& name) {
  return finder_.index().has_exactly(name) && columns_.insert(finder_.index().find(name)).second;
}

// The files about the samples come first, since that is where such a column is usually meant to be.
void Claims::refuse(const std::string& option, const std::string& name) const {
  const bool is_feature = option == "--keep" || option == "--drop";
  std::string others;
  std::string first = source_.path;
  std::string has = source_.columns.is_numbered() ? fmt::format("x1 to x{}", source_.columns.size())
                                                  : listed(source_.columns);
  if (!has.empty()) has = " (its features are " + has + ")";
  if (!is_feature && !source_.joined.empty()) {
    for (const JoinedFile& file : std::span(source_.joined).subspan(1))
      others += fmt::format(", nor has {} (with {})", file.path, listed(file.columns));
    others += ", nor has " + source_.path;
    first = source_.joined.front().path;
    others.insert(0, " (it has " + listed(source_.joined.front().columns) + ")");
    if (source_.is_from_plink()) has.clear();
  }
  throw InputError(fmt::format("{} has no column {}{}; check {}{}{}", first, text::shown(name), others,
                               option, has, source_.hint));
}

Variable Claims::read_column(Index column) {
  Variable variable{
      source_.columns[column], std::vector<double>(source_.rows), {}, [&source = source_, column](Index row) {
        return source.place(row, column);
      }};
  source_.read({&column, 1}, kCachedTileBytes, [&](const Tile& tile) {
    source_.tile_format.visit([&]<class T>(T) {
      for (Index i = 0; i < tile.rows; ++i) {
        variable.values[tile.first_row + i] = source_.tile_format.value(tile.column<T>(0)[i * tile.row_step]);
      }
    });
  });
  return variable;
}

void require_numbers(const Variable& variable) {
  if (variable.levels.empty()) return;
  const auto first = std::ranges::find_if(variable.values, [](double value) { return !std::isnan(value); });
  throw InputError(fmt::format("{}: {} is not a number; this column must be numeric",
                               variable.place(first - variable.values.begin()),
                               text::shown(variable.levels[static_cast<Index>(*first)])));
}

}  // namespace les::input
