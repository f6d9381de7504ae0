#pragma once

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <limits>
#include <sstream>
#include <string>
#include <vector>

#include "les/input/read_dataset.hpp"
#include "les/parallel/error.hpp"

namespace les::input::testing {

using Strings = std::vector<std::string>;
using Columns = std::vector<std::vector<double>>;

/// What columns_of shows for a value that is to be imputed.
inline constexpr double kImputed = -999;

/// A directory of this rank's own. Each rank writes the same files, so tests need no barriers.
class Folder {
 public:
  Folder() : root_((std::filesystem::temp_directory_path() / "les-test-XXXXXX").string()) {
    if (mkdtemp(root_.data()) == nullptr) throw std::runtime_error("cannot make " + root_);
  }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() { std::filesystem::remove_all(root_); }

  [[nodiscard]] std::string path(const std::string& name) const { return root_ + "/" + name; }
  std::string write(const std::string& name, const std::string& bytes) const {
    std::ofstream(path(name), std::ios::binary) << bytes;
    return path(name);
  }
  /// Options that read `bytes` as the data.
  [[nodiscard]] ReadOptions data(const std::string& bytes) const {
    return options_for(write("data.csv", bytes));
  }
  [[nodiscard]] Index count() const { return std::distance(std::filesystem::directory_iterator(root_), {}); }

  static ReadOptions options_for(const std::string& path) {
    ReadOptions options;
    options.path = path;
    return options;
  }

 private:
  std::string root_;
};

inline std::string bytes_of(const std::string& path) {
  std::string bytes(std::filesystem::file_size(path), '\0');
  std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes));
  return bytes;
}

inline Strings strings_of(const data::Names& names) {
  Strings strings(names.size());
  for (Index i = 0; i < names.size(); ++i) strings[i] = names[i];
  return strings;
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

/// The message of the InputError that `action` throws.
template <class Action>
std::string refusal_of(const Action& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

inline std::string refusal(const ReadOptions& options) {
  return refusal_of([&] { load(options); });
}

}  // namespace les::input::testing

/// Catch2 2 and 3 name their substring matcher differently.
#define CHECK_MENTIONS(text, part)                \
  do {                                            \
    const std::string& said_ = (text);            \
    INFO(said_);                                  \
    CHECK(said_.find(part) != std::string::npos); \
  } while (false)
