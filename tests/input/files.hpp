#pragma once

#include <sstream>
#include <string>
#include <vector>

#include "les/input/groups/group_weights.hpp"
#include "les/input/read_dataset.hpp"
#include "les/input/samples/fold_ids.hpp"
#include "les/parallel/error.hpp"
#include "support/folder.hpp"
#include "support/messages.hpp"

namespace les::input::testing {

using test::bytes_of;
using test::refusal_of;

using Strings = std::vector<std::string>;
using Columns = std::vector<std::vector<double>>;

/// What columns_of shows for a value that is to be imputed.
inline constexpr double kImputed = -999;

/// A temporary folder that holds data to read.
class Folder : public test::TemporaryFolder {
 public:
  /// Options that read `bytes` as the data.
  [[nodiscard]] ReadOptions data(const std::string& bytes) const {
    return options_for(write("data.csv", bytes));
  }

  static ReadOptions options_for(const std::string& path) {
    ReadOptions options;
    options.path = path;
    return options;
  }
};

inline Strings strings_of(const data::Names& names) {
  Strings strings(names.size());
  for (Index i = 0; i < names.size(); ++i) strings[i] = names[i];
  return strings;
}

inline Strings features_of(const LoadedData& loaded) {
  return strings_of(loaded.dataset.schema.features);
}

inline Columns local_columns(const data::ColumnStore& x) {
  Columns columns(x.columns(), std::vector<double>(x.rows()));
  for (Index j = 0; j < x.columns(); ++j) x.read(j, kImputed, columns[j].data());
  return columns;
}

/// All ranks' columns, in the order of the features. Collective.
inline Columns columns_of(const data::Dataset& dataset) {
  Columns columns(dataset.n_features(), std::vector<double>(dataset.n_rows()));
  for (Index j = 0; j < dataset.x->columns(); ++j) {
    dataset.x->read(j, kImputed, columns[dataset.partition.features[j]].data());
  }
  for (auto& column : columns) parallel::Team::world().sum(column);
  return columns;
}

/// As "name: member member", one for each group.
inline Strings groups_of(const data::Dataset& dataset) {
  Strings groups;
  for (Index k = 0; k < dataset.groups.size(); ++k) {
    groups.push_back(dataset.groups.names[k] + ":");
    for (const Index feature : dataset.groups.members[k])
      groups.back() += " " + dataset.schema.features[feature];
  }
  return groups;
}

/// Appends notes and warnings to `said`, the warnings after "warning: ".
inline Reporter recorder(std::string& said) {
  return {[&said](const std::string& note) { said += note + "\n"; },
          [&said](const std::string& warning) { said += "warning: " + warning + "\n"; }};
}

/// The lines of a recorder's text that are warnings.
inline std::string warnings_in(const std::string& said) {
  std::istringstream lines(said);
  std::string warnings;
  for (std::string line; std::getline(lines, line);)
    warnings += line.starts_with("warning: ") ? line + "\n" : "";
  return warnings;
}

/// Reads with all ranks in one team. The root's notes are appended to `notes` on every rank.
inline LoadedData load(const ReadOptions& options, std::string* notes = nullptr) {
  const parallel::Team world = parallel::Team::world();
  std::string said;
  LoadedData loaded = read_dataset(
      world, options, [](const DataShape&) { return parallel::Team::world(); }, recorder(said));
  world.broadcast(said);
  if (notes != nullptr) *notes += said;
  return loaded;
}

inline std::string warnings_of(const ReadOptions& options) {
  std::string said;
  load(options, &said);
  return warnings_in(said);
}

inline LoadedData load_alone(const ReadOptions& options) {
  return read_dataset(parallel::Team::self(), options,
                      [](const DataShape&) { return parallel::Team::self(); }, {});
}

inline std::string refusal(const ReadOptions& options) {
  return refusal_of([&] { load(options); });
}

}  // namespace les::input::testing
