#include "les/input/hdf5/imported.hpp"

#include <fmt/format.h>

#include "les/files/genome_file.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

void require_intact(bool intact, const hdf5::File& file, const std::string& object) {
  if (!intact)
    throw InputError(fmt::format("{}: {} does not fit /X; import the data again", file.name(), object));
}

/// The starts of `count` lists that share `items` entries.
std::vector<Index> read_starts(const hdf5::File& file, const std::string& object, Index count, Index items) {
  std::vector<Index> starts = file.read<Index>(object);
  require_intact(std::ssize(starts) == count + 1 && starts.front() == 0 && starts.back() == items &&
                     std::ranges::is_sorted(starts),
                 file, object);
  return starts;
}

void write_groups(hdf5::File& file, const data::Groups& groups) {
  bool in_order = true;
  for (Index k = 1; k < groups.size(); ++k)
    in_order = in_order && groups.members[k - 1][0] < groups.members[k][0];
  if (!groups.overlapping()) {
    data::Names labels;
    for (const Index k : groups.members.transposed(groups.n_features).items)
      labels.push_back(groups.names[k]);
    file.write("/groups", labels);
    if (in_order && NameIndex(groups.names, file.name()).repeated().empty()) return;
  }
  file.write("/membership/names", groups.names);
  file.write("/membership/indptr", groups.members.start);
  file.write("/membership/indices", groups.members.items);
}

void write_variable(hdf5::File& file, const std::string& object, const Variable& variable,
                    const std::vector<Index>& rows) {
  variable.levels.empty() ? file.write(object, variable.at(rows))
                          : file.write(object, variable.labels_at(rows));
  file.set_attribute("name", variable.name, object);
}

void write_factors(hdf5::File& file, const std::vector<data::Factor>& factors) {
  data::Names columns;
  data::Names levels;
  std::vector<Index> starts{0};
  for (const data::Factor& factor : factors) {
    columns.push_back(factor.column);
    for (const std::string& level : factor.levels) levels.push_back(level);
    starts.push_back(levels.size());
  }
  file.write("/factors/names", columns);
  file.write("/factors/levels", levels);
  file.write("/factors/indptr", starts);
}

void read_factors(const hdf5::File& file, Source& source) {
  const data::Names columns = file.read_names("/factors/names");
  const std::vector<std::string> levels = file.read_strings("/factors/levels");
  const std::vector<Index> starts = read_starts(file, "/factors/indptr", columns.size(), std::ssize(levels));
  for (Index f = 0; f < columns.size(); ++f) {
    source.factors.push_back({columns[f], {levels.begin() + starts[f], levels.begin() + starts[f + 1]}});
  }
}

void write_covariates(hdf5::File& file, const data::Dataset& dataset) {
  const Index n = std::ssize(dataset.covariates.front());
  file.write("/covariates/names", dataset.schema.covariates);
  const hdf5::Array values =
      file.create_array("/covariates/values", H5T_NATIVE_DOUBLE, {std::ssize(dataset.covariates), n});
  for (Index c = 0; c < std::ssize(dataset.covariates); ++c)
    values.write({c, 0, 1, n}, H5T_NATIVE_DOUBLE, dataset.covariates[c].data());
}

void read_covariates(const hdf5::File& file, Source& source) {
  source.unpenalized = file.read_strings("/covariates/names");
  const hdf5::Array values = file.array("/covariates/values");
  require_intact(values.shape() == hdf5::Shape{std::ssize(source.unpenalized), source.rows}, file,
                 "/covariates");
  for (Index c = 0; c < std::ssize(source.unpenalized); ++c) {
    const std::string& name = source.unpenalized[c];
    const auto place = [path = source.path, name](Index row) {
      return fmt::format("{}, row {}, covariate '{}'", path, row + 1, name);
    };
    source.variables.push_back({name, std::vector<double>(source.rows), {}, place});
    values.read({c, 0, 1, source.rows}, H5T_NATIVE_DOUBLE, source.variables.back().values.data());
  }
}

bool is_imported(const hdf5::File& file) {
  return file.text_attribute("kind") == "data";
}

}  // namespace

void mark_as_imported(hdf5::File& file, int version) {
  file.set_attribute("kind", std::string("data"));
  file.set_attribute("format_version", version);
}

void require_known_version(const hdf5::File& file) {
  if (!is_imported(file)) return;
  const int version = file.attribute<int>("format_version").value_or(kImportVersion);
  if (version > kImportVersion) {
    throw InputError(
        fmt::format("{} has data format version {}, but this les reads up to {}; use a newer les",
                    file.name(), version, kImportVersion));
  }
}

void write_import_details(hdf5::File& file, const Source& source, const Selection& selection,
                          const LoadedData& loaded, const std::string& case_label,
                          const std::string& family) {
  const data::Schema& schema = loaded.dataset.schema;
  if (selection.missing == Missing::kMean) file.set_attribute("missing", std::string("mean"));
  if (!schema.features.is_numbered()) file.write("/feature_names", schema.features);
  if (source.sample_names.size() > 0)
    file.write("/sample_names", names_at(source.sample_names, selection.rows));
  if (source.fids.size() > 0) file.write("/family_ids", names_at(source.fids, selection.rows));
  if (!schema.layer.empty()) file.set_attribute("layer", schema.layer);
  write_groups(file, loaded.dataset.groups);
  if (selection.response) write_variable(file, "/y", *selection.response, selection.rows);
  if (selection.response && !family.empty()) file.set_attribute("family", family, "/y");
  for (const Selection::Given& given : selection.row_variables)
    write_variable(file, fmt::format("/{}", given.kind->option), given.variable, selection.rows);
  if (selection.find(kEvent) != nullptr) {
    file.set_attribute("case", schema.classes[1], "/event");
  } else if (selection.response && !case_label.empty()) {
    file.set_attribute("case", case_label, "/y");
  }
  if (!selection.covariates.empty()) write_covariates(file, loaded.dataset);
  if (!schema.factors.empty()) write_factors(file, schema.factors);
  files::write_genome(file, loaded.genome);
  if (schema.counted_alleles.size() > 0) {
    file.write("/alleles/counted", schema.counted_alleles);
    file.write("/alleles/other", schema.other_alleles);
  }
}

void read_import_details(const hdf5::File& file, Source& source) {
  if (!is_imported(file)) return;
  source.imputes = file.text_attribute("missing") == "mean";
  source.response = file.text_attribute("name", "/y").value_or("y");
  source.case_label = file.text_attribute("case", "/y").value_or("");
  source.imported_family = file.text_attribute("family", "/y").value_or("");
  source.event_label = file.text_attribute("case", "/event").value_or("");
  source.layer = file.text_attribute("layer").value_or("");
  for (const RowVariable& kind : row_variables()) {
    const std::string object = fmt::format("/{}", kind.option);
    if (!file.has(object)) continue;
    const std::string name = file.text_attribute("name", object).value_or("");
    source.row_columns[kind.option] = name.empty() ? kind.option : name;
  }
  if (file.has("/family_ids")) {
    source.fids = file.read_names("/family_ids");
    require_intact(source.fids.size() == source.rows && source.sample_names.size() == source.rows, file,
                   "/family_ids");
  }
  if (file.has("/covariates")) read_covariates(file, source);
  if (file.has("/factors")) read_factors(file, source);
  source.genome = files::read_genome(file, source.columns.size());
  if (!file.has("/alleles")) return;
  source.counted_alleles = file.read_names("/alleles/counted");
  source.other_alleles = file.read_names("/alleles/other");
  const Index p = source.columns.size();
  require_intact(source.counted_alleles.size() == p && source.other_alleles.size() == p, file, "/alleles");
}

std::optional<Membership> read_imported_membership(const hdf5::File& file, Index n_columns) {
  if (!file.has("/membership/indices")) return std::nullopt;
  Membership membership{file.read_names("/membership/names"), {}};
  std::vector<Index>& items = membership.columns.items;
  items = file.read<Index>("/membership/indices");
  membership.columns.start =
      read_starts(file, "/membership/indptr", membership.names.size(), std::ssize(items));
  require_intact(std::ranges::all_of(items, [&](Index column) { return column >= 0 && column < n_columns; }),
                 file, "/membership/indices");
  return membership;
}

}  // namespace les::input
