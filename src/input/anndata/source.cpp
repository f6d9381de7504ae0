// AnnData's .h5ad: /X, with the data frames /obs for the samples and /var for the features.

#include "les/input/hdf5/source.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "les/files/unicode.hpp"
#include "les/input/limits.hpp"
#include "les/input/samples/subjects.hpp"
#include "les/input/text/cells.hpp"
#include "les/input/text/headings.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

/// The matrix that stands for X, and the data frame of its features.
struct Layer {
  std::string name;  ///< empty for X
  std::string matrix = "/X";
  std::string var = "/var";
};

/// New data is read from the layer that the model was fitted to.
Layer choose_layer(const hdf5::File& file, const Request& request, Notes& notes) {
  const std::string& given = request.options.layer;
  const std::string name = !given.empty() || request.is_training() ? given : request.schema->layer;
  std::vector<std::string> others =
      file.has_group("/layers") ? file.children("/layers") : std::vector<std::string>();
  if (std::ranges::count(others, name) > 0) return {name, "/layers/" + name};
  if (file.has("/raw") && file.has_group("/raw") && file.has("/raw/X")) others.emplace_back("raw");
  if (name == "raw" && std::ranges::count(others, name) > 0) return {name, "/raw/X", "/raw/var"};
  const std::string choices =
      others.empty() ? "it has no layers" : "--layer names one of " + listed(to_names(others));
  if (!name.empty() && name != "X") {
    throw InputError(fmt::format("{} has no layer {}{}; {}, and --layer X takes X", file.name(),
                                 text::shown(name), given.empty() ? ", to which the model was fitted" : "",
                                 choices));
  }
  if (!file.has("/X"))
    throw InputError(fmt::format("{} has no dataset /X, the matrix of features; {}", file.name(), choices));
  if (name.empty() && !others.empty())
    notes.push_back(fmt::format("{}: the features' values are those of X; {}", file.name(), choices));
  return {};
}

class AnnDataSource final : public Hdf5Source {
 public:
  AnnDataSource(hdf5::File opened, const Layer& chosen, const Request& request, Notes& notes)
      : Hdf5Source(std::move(opened), chosen.matrix, notes), var_(chosen.var) {
    orient(true);
    layer = chosen.name;
    name_columns(index_of(var_, columns.size(), "x"), request);
    sample_names = index_of("/obs", rows, "row");
    const data::Names available = frame_columns("/obs");
    hint = available.size() == 0 ? "; its obs has no columns" : "; its obs has " + listed(available);
    const NameIndex index(available, path + ": /obs");
    const NameIndex features(columns, path);
    for (const auto& [name, holds] : request.wanted()) {
      const Index which = features.has_exactly(name) && !index.has_exactly(name) ? kAbsent : index.find(name);
      if (which == kAbsent || std::ranges::count(variables, available[which], &Variable::name) > 0) continue;
      if (features.has_exactly(name))
        notes.warn(fmt::format("{} names both a column of obs and a feature in {}; that of obs is meant",
                               text::shown(name), path));
      variables.push_back(holds == Holds::kIds ? obs_ids(available[which])
                                               : obs_variable(available[which], name, request));
    }
    for (Index which = 0; which < available.size() && request.is_training(); ++which) {
      const std::string name = available[which];
      if (text::id_heading(name) >= text::IdHeading::kMaybeOfPeople &&
          std::ranges::count(variables, name, &Variable::name) == 0)
        warn_if_subjects(obs_ids(name), path + ": obs", request, *this, notes);
    }
  }

  [[nodiscard]] std::vector<data::Names> covariate_choices() const override {
    return {frame_columns("/obs"), columns};
  }

  [[nodiscard]] Variable obs_ids(const std::string& column) const {
    const data::Names available = frame_columns("/obs");
    const Index which = NameIndex(available, path + ": /obs").find(column);
    if (which == kAbsent)
      throw InputError(fmt::format("{} has no column {} in obs{}", path, text::shown(column), hint));
    const std::string object = "/obs/" + available[which];
    return labels_of(object, rows).as_ids(available[which], place_in(object));
  }

  [[nodiscard]] std::optional<Membership> membership() const override {
    for (const std::string name : {"group", "groups"}) {
      if (!file().has(var_ + "/" + name)) continue;
      notes().push_back(
          fmt::format("the groups are the column '{}' of var; --groups var:COLUMN names another", name));
      return membership_in(name);
    }
    return std::nullopt;
  }

  [[nodiscard]] std::optional<Membership> membership_in(const std::string& column) const override {
    const data::Names available = frame_columns(var_);
    const Index which = NameIndex(available, path + ": " + var_).find(column);
    if (which == kAbsent) {
      throw InputError(fmt::format("{} has no column {} in var, which has {}; check --groups", path,
                                   text::shown(column), available.size() == 0 ? "none" : listed(available)));
    }
    const std::string object = var_ + "/" + available[which];
    return named_groups(labels_of(object, columns.size()), path + ": " + object);
  }

 private:
  /// A column of labels by their positions, which are kAbsent where one is missing.
  struct Categorical {
    data::Names categories;
    std::vector<Index> codes;
  };

  /// It holds a copy of the samples' names, so that it may outlive the Source.
  [[nodiscard]] Variable::Place place_in(const std::string& object) const {
    return [where = path + ": " + object, samples = sample_names](Index row) {
      return fmt::format("{}, row {} ({})", where, row + 1, text::shown(samples[row]));
    };
  }

  [[nodiscard]] data::Names index_of(const std::string& frame, Index size, const char* stem) const {
    const std::optional<std::string> name = file().text_attribute("_index", frame);
    if (!name) {
      throw InputError(fmt::format(
          "{}: {} is no data frame of anndata 0.7 or later; read the file with anndata, and write it again",
          path, frame));
    }
    const std::string object = frame + "/" + *name;
    return complete_names(labels_of(object, size), object, stem);
  }

  [[nodiscard]] data::Names frame_columns(const std::string& frame) const {
    std::vector<std::string> names = file().children(frame);
    std::erase(names, "_index");
    std::erase(names, "__categories");
    return to_names(names);
  }

  [[nodiscard]] std::optional<Categorical> categorical(const std::string& object, Index size) const {
    const bool is_group = file().text_attribute("encoding-type", object) == "categorical";
    // anndata 0.7 kept the categories apart.
    const std::string apart = std::string(object).insert(object.rfind('/'), "/__categories");
    if (!is_group && !file().has(apart)) return std::nullopt;
    std::string categories = is_group ? object + "/categories" : apart;
    if (file().has_group(categories)) categories += "/values";
    const Hdf5Vector codes = vector_of(is_group ? object + "/codes" : object, size);
    Categorical column{Hdf5Vector(file(), categories).labels(notes()).names, {}};
    for (const double code : codes.numbers(notes())) {
      if (std::isnan(code) || code < kAbsent || code >= static_cast<double>(column.categories.size())) {
        throw InputError(fmt::format("{}, row {}: {} is the code of no category; write the file again",
                                     codes.place(), column.codes.size() + 1, code));
      }
      column.codes.push_back(static_cast<Index>(code));
    }
    return column;
  }

  /// A nullable column is a group of values and a mask.
  [[nodiscard]] Hdf5Vector values_of(const std::string& object, Index size) const {
    return vector_of(file().has_group(object) ? object + "/values" : object, size);
  }
  [[nodiscard]] std::vector<double> mask_of(const std::string& object, Index size) const {
    return file().has_group(object) ? vector_of(object + "/mask", size).numbers(notes())
                                    : std::vector<double>(size);
  }

  [[nodiscard]] Hdf5Vector::Labels labels_of(const std::string& object, Index size) const {
    Hdf5Vector::Labels labels;
    if (const std::optional<Categorical> column = categorical(object, size)) {
      for (const Index code : column->codes) {
        if (code == kAbsent) labels.missing.push_back(labels.names.size());
        labels.names.push_back(code == kAbsent ? "" : column->categories[code]);
      }
      return labels;
    }
    labels = values_of(object, size).labels(notes());
    const std::vector<double> mask = mask_of(object, size);
    const std::vector<Index> unmasked = std::exchange(labels.missing, {});
    for (Index i = 0; i < size; ++i) {
      if (mask[i] != 0 || std::ranges::binary_search(unmasked, i)) labels.missing.push_back(i);
    }
    return labels;
  }

  /// Its levels are the categories that occur, in their own order.
  void code_categories(const Categorical& column, Variable& variable) const {
    std::map<Index, double> value_of_code;
    for (const Index code : column.codes) value_of_code[code] = text::kNaN;
    for (auto& [code, value] : value_of_code) {
      // AnnData marks what is missing, so a category "NA" is a name like any other.
      if (code == kAbsent || column.categories[code].empty()) continue;
      value = static_cast<double>(variable.levels.size());
      variable.levels.push_back(column.categories[code]);
    }
    if (std::ssize(variable.levels) > limits::kLevels) {
      throw InputError(fmt::format("{}: {} in obs has more levels than the limit of {}", path,
                                   text::shown(variable.name), limits::kLevels));
    }
    for (const Index code : column.codes) variable.values.push_back(value_of_code[code]);
  }

  /// `asked` is its name as the request spells it.
  [[nodiscard]] Variable obs_variable(const std::string& name, const std::string& asked,
                                      const Request& request) {
    const std::string object = "/obs/" + name;
    Variable variable{name, {}, {}, nullptr};
    if (const std::optional<Categorical> column = categorical(object, rows)) {
      code_categories(*column, variable);
    } else {
      variable = values_of(object, rows).variable(name, notes());
      const std::vector<double> mask = mask_of(object, rows);
      for (Index row = 0; row < rows; ++row) {
        if (mask[row] != 0) variable.values[row] = text::kNaN;
      }
    }
    variable.place = place_in(object);
    if (std::ranges::count(request.covariate_names(), asked) > 0) return variable;
    // anndata sorts the categories that it makes of strings, so only another order says which is the case.
    const bool is_ordered =
        file().attribute<int>("ordered", object).value_or(0) != 0 || !std::ranges::is_sorted(variable.levels);
    const bool is_response = asked == request.response_names().front() && request.options.pheno_file.empty();
    if (is_response && is_ordered && variable.levels.size() == 2) declare_case(variable.levels, request);
    read_levels_as_numbers(variable);
    return variable;
  }

  std::string var_;
};

}  // namespace

std::unique_ptr<Source> open_anndata(hdf5::File file, const Request& request, Notes& notes) {
  const Layer layer = choose_layer(file, request, notes);
  return std::make_unique<AnnDataSource>(std::move(file), layer, request, notes);
}

Variable read_obs_ids(const ReadOptions& options, const std::string& column) {
  Notes said_when_read;
  const std::unique_ptr<Source> source = plink_files(options.path).empty() && hdf5::is_hdf5(options.path)
                                             ? open_hdf5({options}, said_when_read)
                                             : nullptr;
  if (const auto* anndata = dynamic_cast<const AnnDataSource*>(source.get())) return anndata->obs_ids(column);
  throw InputError(
      fmt::format("--fold-ids obs:{} names a column of an AnnData file's obs, but {} is no such file; give a "
                  "file of fold ids",
                  column, options.path));
}

}  // namespace les::input
