// HDF5 data whose names, groups and variables are datasets at the root.

#include <fmt/format.h>

#include <cmath>

#include "les/files/unicode.hpp"
#include "les/input/groups/grouping.hpp"
#include "les/input/hdf5/imported.hpp"
#include "les/input/hdf5/source.hpp"
#include "les/input/samples/ids.hpp"
#include "les/input/samples/subjects.hpp"
#include "les/input/text/cells.hpp"
#include "les/input/text/headings.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

bool names_only_a_code(const std::string& label, const Hdf5Coding& coding) {
  const std::optional<double> number = text::as_number(label);
  return number && std::ranges::count(coding.levels, *number, &Hdf5Coding::Level::number) > 0 &&
         std::ranges::count(coding.levels, label, &Hdf5Coding::Level::name) == 0;
}

class PlainHdf5Source final : public Hdf5Source {
 public:
  PlainHdf5Source(hdf5::File opened, const Request& request, Notes& notes)
      : Hdf5Source(std::move(opened), "/X", notes) {
    orient(!is_dense() || is_samples_first(request));
    if (file().has("/feature_names")) name_columns(names("/feature_names", columns.size(), "x"), request);
    if (file().has("/sample_names")) sample_names = names("/sample_names", rows, "row");
    read_import_details(file(), *this);
    read_variables(request);
    look_for_subjects(request);
  }

  [[nodiscard]] std::optional<Membership> membership() const override {
    if (std::optional<Membership> imported = read_imported_membership(file(), columns.size()))
      return imported;
    if (!file().has("/groups")) return std::nullopt;
    const Hdf5Vector groups = vector_of("/groups", columns.size());
    if (groups.holds_text() || groups.coding().is_factor())
      return named_groups(groups.labels(notes()), groups.place());
    const std::vector<double> numbers = groups.numbers(notes());
    const auto is_none = [&](Index j) { return std::isnan(numbers[j]); };
    if (groups.kind() == H5T_FLOAT)
      return membership_by_label(
          columns.size(), [&](Index j) { return numbers[j]; }, is_none);
    const std::vector<Index> whole = file().read<Index>("/groups");
    return membership_by_label(
        columns.size(), [&](Index j) { return whole[j]; }, is_none);
  }

  [[nodiscard]] std::vector<data::Names> covariate_choices() const override {
    data::Names vectors = to_names(unpenalized);
    for (const std::string& name : file().children("/")) {
      const bool is_own =
          text::is_one_of(name, {"x", "y", "groups", "feature_names", "sample_names", "family_ids"}) ||
          !column_for(name).empty();
      if (!is_own && !file().has_group("/" + name) && file().array("/" + name).size() == rows)
        vectors.push_back(name);
    }
    return {vectors, columns};
  }

 private:
  /// Of a vector; kAbsent when there is none.
  [[nodiscard]] Index length(const std::string& object) const {
    return file().has(object) ? Hdf5Vector(file(), object).size() : kAbsent;
  }

  [[nodiscard]] data::Names names(const std::string& object, Index expected, const char* stem) const {
    return complete_names(vector_of(object, expected).labels(notes()), object, stem);
  }
  [[nodiscard]] bool is_samples_first(const Request& request) const {
    std::optional<std::string> layout = file().text_attribute("layout", "/X");
    if (!layout) layout = file().text_attribute("layout");
    if (layout == "samples_by_features" || layout == "features_by_samples")
      return layout == "samples_by_features";
    const Index first = shape()[0];
    const Index second = shape()[1];
    if (layout || first == second) {
      throw InputError(fmt::format(
          "{}: /X has the shape {}, and its attribute `layout` {}; set it to samples_by_features (as h5py "
          "writes) or features_by_samples (as R and MATLAB do)",
          path, shown_shape(),
          layout ? "is " + text::shown(*layout) : "must tell which way round it is, being square"));
    }
    const std::string named = "/" + request.options.response;
    for (const std::string& object :
         {request.options.response.empty() ? "/y" : named, std::string("/y"), std::string("/sample_names")}) {
      const Index n = length(object);
      if (n == first || n == second) return n == first;
      if (n == kAbsent) continue;
      throw InputError(
          fmt::format("{}: {} has {} values, but /X has the shape {}; one of its sides must match", path,
                      object, n, shown_shape()));
    }
    for (const Index p : {length("/feature_names"), length("/groups"),
                          request.schema == nullptr ? kAbsent : request.schema->features.size()}) {
      if (p == first || p == second) return p == second;
    }
    return true;
  }

  [[nodiscard]] Variable variable(const std::string& name, const std::string& object, Holds holds,
                                  const Request& request) {
    const Hdf5Vector vector = vector_of(object, rows);
    if (holds == Holds::kIds) return vector.ids(name, notes());
    Variable result = vector.variable(name, notes());
    const ReadOptions& options = request.options;
    const bool is_response =
        options.response.empty() ? name == response && options.pheno_file.empty() : name == options.response;
    if (!vector.coding().is_factor()) return result;
    if (holds == Holds::kNumbers) read_levels_as_numbers(result);
    if (!is_response) return result;

    if (result.levels.size() == 2 && request.response_values() != model::FamilyTraits::Values::kTimes)
      declare_case(result.levels, request);
    if (names_only_a_code(options.case_label, vector.coding())) {
      result.values = vector.numbers(notes());
      result.levels.clear();
    } else {
      read_levels_as_numbers(result);
    }
    return result;
  }

  /// /subject, as the R and Python packages write it, holds the subjects. Other repeated ids get a warning.
  void look_for_subjects(const Request& request) {
    if (!request.is_training() || !request.options.column_for(kSubject).empty() ||
        !column_for(kSubject).empty())
      return;
    const auto ids_in = [&](const std::string& name) -> std::optional<Variable> {
      const std::string object = "/" + name;
      if (!file().has(object) || file().has_group(object) || file().array(object).size() != rows ||
          std::ranges::count(variables, name, &Variable::name) > 0)
        return std::nullopt;
      return variable(name, object, Holds::kIds, request);
    };
    if (std::optional<Variable> ids = ids_in(std::string(kSubject)); ids && IdCounts(*ids).repeat())
      repeated_ids = std::move(ids);
    for (const std::string& name : file().children("/")) {
      if (text::id_heading(name) < text::IdHeading::kMaybeOfPeople || name == "family_ids") continue;
      if (const auto ids = ids_in(name)) warn_if_subjects(*ids, path, request, *this, notes());
    }
  }

  /// A name that is no column of /X may be a dataset of its own.
  void read_variables(const Request& request) {
    if (request.with_response && file().has("/y"))
      variables.push_back(variable(response, "/y", Holds::kResponse, request));
    for (const RowVariable& kind : row_variables()) {
      if (const std::string name = column_for(kind.option); !name.empty())
        variables.push_back(variable(name, fmt::format("/{}", kind.option), kind.holds, request));
    }
    const NameIndex index(columns, path);
    const data::Names objects = to_names(file().children("/"));
    const NameIndex object_index(objects, path);
    for (const auto& [name, holds] : request.wanted()) {
      if (name == "y" && response == "y") continue;
      if (std::ranges::count(variables, name, &Variable::name) > 0 || index.has_exactly(name)) continue;
      const Index object = object_index.find(name);
      if (object != kAbsent && objects[object] != "X")
        variables.push_back(variable(name, "/" + objects[object], holds, request));
    }
  }
};

}  // namespace

std::unique_ptr<Source> open_plain_hdf5(hdf5::File file, const Request& request, Notes& notes) {
  return std::make_unique<PlainHdf5Source>(std::move(file), request, notes);
}

}  // namespace les::input
