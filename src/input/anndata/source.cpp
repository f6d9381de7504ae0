// AnnData's .h5ad: /X, with the data frames /obs for the samples and /var for the features.

#include "les/input/hdf5/source.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "les/files/unicode.hpp"
#include "les/input/limits.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

class AnnDataSource final : public Hdf5Source {
 public:
  AnnDataSource(hdf5::File opened, const Request& request, Notes& notes)
      : Hdf5Source(std::move(opened), notes) {
    orient(true);
    columns = index_of("/var", columns.size(), "x");
    sample_names = index_of("/obs", rows, "row");
    const data::Names available = frame_columns("/obs");
    hint = available.size() == 0 ? "; its obs has no columns" : "; its obs has " + listed(available);
    const NameIndex index(available, path + ": /obs");
    const NameIndex features(columns, path);
    for (const std::string& name : request.variable_names()) {
      const Index which = features.has_exactly(name) && !index.has_exactly(name) ? kAbsent : index.find(name);
      if (which == kAbsent || std::ranges::count(variables, available[which], &Variable::name) > 0) continue;
      if (features.has_exactly(name))
        notes.warn(fmt::format("{} names both a column of obs and a feature in {}; that of obs is meant",
                               text::shown(name), path));
      variables.push_back(obs_variable(available[which], name, request));
    }
  }

  [[nodiscard]] std::optional<Membership> membership() const override {
    for (const std::string name : {"group", "groups"}) {
      if (!file().has("/var/" + name)) continue;
      notes().push_back(
          fmt::format("the groups are the column '{}' of var; --groups var:COLUMN names another", name));
      return membership_in(name);
    }
    return std::nullopt;
  }

  [[nodiscard]] std::optional<Membership> membership_in(const std::string& column) const override {
    const data::Names available = frame_columns("/var");
    const Index which = NameIndex(available, path + ": /var").find(column);
    if (which == kAbsent) {
      throw InputError(fmt::format("{} has no column {} in var, which has {}; check --groups", path,
                                   text::shown(column), available.size() == 0 ? "none" : listed(available)));
    }
    const std::string object = "/var/" + available[which];
    return named_groups(labels_of(object, columns.size()), path + ": " + object);
  }

 private:
  /// A column of labels by their positions, which are kAbsent where one is missing.
  struct Categorical {
    data::Names categories;
    std::vector<Index> codes;
  };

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
    const std::string apart = std::string(object).insert(object.find('/', 1), "/__categories");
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
    variable.place = [this, object](Index row) {
      return fmt::format("{}: {}, row {} ({})", path, object, row + 1, text::shown(sample_names[row]));
    };
    if (std::ranges::count(request.covariate_names(), asked) > 0) return variable;
    // anndata sorts the categories that it makes of strings, so only another order says which is the case.
    const bool is_ordered =
        file().attribute<int>("ordered", object).value_or(0) != 0 || !std::ranges::is_sorted(variable.levels);
    const bool is_response = asked == request.response_names().front() && request.options.pheno_file.empty();
    if (is_response && is_ordered && variable.levels.size() == 2) declare_case(variable.levels, request);
    read_levels_as_numbers(variable);
    return variable;
  }
};

}  // namespace

std::unique_ptr<Source> open_anndata(hdf5::File file, const Request& request, Notes& notes) {
  return std::make_unique<AnnDataSource>(std::move(file), request, notes);
}

}  // namespace les::input
