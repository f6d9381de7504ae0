#include <fmt/format.h>

#include <cmath>

#include "les/files/unicode.hpp"
#include "les/input/factors.hpp"
#include "les/input/grouping.hpp"
#include "les/input/hdf5_matrix.hpp"
#include "les/input/hdf5_vector.hpp"
#include "les/input/imported.hpp"
#include "les/input/limits.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

hdf5::File open_data_file(const std::string& path) {
  hdf5::File file = hdf5::File::open(path);
  if (file.has("/X")) return file;
  if (file.has("/path") || file.has("/splits") || file.has("/simulation")) {
    throw InputError(path + " is a result file, where a data file with /X is expected");
  }
  throw InputError(fmt::format("{} has no dataset /X, the matrix of features; it holds {}", path,
                               listed(to_names(file.children("/")))));
}

bool names_only_a_code(const std::string& label, const Hdf5Coding& coding) {
  const std::optional<double> number = text::as_number(label);
  return number && std::ranges::count(coding.levels, *number, &Hdf5Coding::Level::number) > 0 &&
         std::ranges::count(coding.levels, label, &Hdf5Coding::Level::name) == 0;
}

/// Does nothing unless every level is a number.
void read_levels_as_numbers(Variable& factor) {
  std::vector<double> numbers;
  for (const std::string& level : factor.levels) {
    const std::optional<double> number = text::as_number(level);
    if (!number) return;
    numbers.push_back(*number);
  }
  for (double& value : factor.values) {
    if (!std::isnan(value)) value = numbers[static_cast<Index>(value)];
  }
  factor.levels.clear();
}

class Hdf5Source final : public Source {
 public:
  Hdf5Source(const Request& request, Notes& notes)
      : notes_(notes), file_(open_data_file(request.options.path)), x_(file_, "/X") {
    path = request.options.path;
    samples_first_ = is_samples_first(request);
    rows = x_.shape()[samples_first_ ? 0 : 1];
    const Index width = x_.shape()[samples_first_ ? 1 : 0];
    if (rows > limits::kRows || width > limits::kFeatures) {
      throw InputError(fmt::format("{}: /X is {}, past the limit of {} rows and {} features", path, x_shape(),
                                   limits::kRows, limits::kFeatures));
    }
    check_stored_values(x_.array(), notes);
    if (x_.coding().is_factor()) {
      notes.warn(path + ": /X is a factor or an enumeration; its codes are taken as numbers");
    }
    suspect_warning = x_.coding().suspect_warning(x_.array());
    encoding = x_.encoding();
    may_have_missing = encoding.storage != data::Storage::kInt8 || encoding.marks_missing;
    columns =
        file_.has("/feature_names") ? names("/feature_names", width, "x") : data::Names::numbered("x", width);
    if (file_.has("/sample_names")) sample_names = names("/sample_names", rows, "row");
    read_import_details(file_, *this);
    read_variables(request);
  }

  void read(std::span<const Index> wanted, Index tile_bytes, const TileSink& sink) override {
    if (x_.read(wanted, samples_first_, tile_bytes, sink)) met_suspect_value = true;
  }

  [[nodiscard]] std::string place(Index row, Index column) const override {
    return fmt::format("{}: /X, row {}, column {} ({}; counted from 1)", path, row + 1, column + 1,
                       text::shown(columns[column]));
  }

  [[nodiscard]] std::optional<Membership> membership() const override {
    if (std::optional<Membership> imported = read_imported_membership(file_, columns.size())) return imported;
    if (!file_.has("/groups")) return std::nullopt;
    const Hdf5Vector groups = vector_of("/groups", columns.size());
    if (groups.holds_text() || groups.coding().is_factor()) return named_groups(groups);
    const std::vector<double> numbers = groups.numbers(notes_);
    const auto is_none = [&](Index j) { return std::isnan(numbers[j]); };
    if (groups.kind() == H5T_FLOAT) return by_labels([&](Index j) { return numbers[j]; }, is_none);
    const std::vector<Index> whole = file_.read<Index>("/groups");
    return by_labels([&](Index j) { return whole[j]; }, is_none);
  }

 private:
  [[nodiscard]] Membership named_groups(const Hdf5Vector& groups) const {
    const Hdf5Vector::Labels labels = groups.labels(notes_);
    Membership found = by_labels(
        [&](Index j) { return labels.names[j]; },
        [&](Index j) { return labels.names[j].empty() || std::ranges::binary_search(labels.missing, j); });
    if (!labels.missing.empty()) {
      notes_.push_back(fmt::format("{} is NA for {}, which means no group", groups.place(),
                                   counted(std::ssize(labels.missing), "feature")));
    }
    for (Index k = 0; k < found.names.size(); ++k) {
      const std::string word = found.names[k];
      if (!text::is_missing(word) && word != "None") continue;
      notes_.warn(
          fmt::format("{} has a group named {}; if that means no group, write an empty string instead",
                      groups.place(), text::shown(word)));
    }
    return found;
  }

  [[nodiscard]] std::string x_shape() const { return fmt::format("({}, {})", x_.shape()[0], x_.shape()[1]); }

  /// Of a vector; kAbsent when there is none.
  [[nodiscard]] Index length(const std::string& object) const {
    return file_.has(object) ? Hdf5Vector(file_, object).size() : kAbsent;
  }

  [[nodiscard]] Hdf5Vector vector_of(const std::string& object, Index expected) const {
    Hdf5Vector vector(file_, object);
    if (vector.size() == expected) return vector;
    throw InputError(fmt::format("{} has {} values, but /X of shape {} needs {}; make the sizes match",
                                 vector.place(), vector.size(), x_shape(), expected));
  }

  /// A missing name becomes `stem` and its position.
  [[nodiscard]] data::Names names(const std::string& object, Index expected, const char* stem) const {
    Hdf5Vector::Labels labels = vector_of(object, expected).labels(notes_);
    if (labels.missing.empty()) return std::move(labels.names);
    data::Names filled;
    for (Index i = 0; i < expected; ++i) {
      const bool missing = std::ranges::binary_search(labels.missing, i);
      filled.push_back(missing ? fmt::format("{}{}", stem, i + 1) : labels.names[i]);
    }
    notes_.warn(fmt::format("{}: {} is NA in {}; each is named by its position, as in {}", path, object,
                            counted(std::ssize(labels.missing), "place"),
                            text::shown(filled[labels.missing[0]])));
    return filled;
  }

  [[nodiscard]] bool is_samples_first(const Request& request) const {
    std::optional<std::string> layout = file_.text_attribute("layout", "/X");
    if (!layout) layout = file_.text_attribute("layout");
    if (layout == "samples_by_features" || layout == "features_by_samples")
      return layout == "samples_by_features";
    const Index first = x_.shape()[0];
    const Index second = x_.shape()[1];
    if (layout || first == second) {
      throw InputError(fmt::format(
          "{}: /X has the shape {}, and its attribute `layout` {}; set it to samples_by_features (as h5py "
          "writes) or "
          "features_by_samples (as R and MATLAB do)",
          path, x_shape(),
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
                      object, n, x_shape()));
    }
    for (const Index p : {length("/feature_names"), length("/groups"),
                          request.schema == nullptr ? kAbsent : request.schema->features.size()}) {
      if (p == first || p == second) return p == second;
    }
    return true;
  }

  [[nodiscard]] Variable variable(const std::string& name, const std::string& object,
                                  const Request& request) {
    const Hdf5Vector vector = vector_of(object, rows);
    Variable result = vector.variable(name, notes_);
    const ReadOptions& options = request.options;
    const bool is_response =
        options.response.empty() ? name == response && options.pheno_file.empty() : name == options.response;
    if (!vector.coding().is_factor()) return result;
    if (name == options.weights_column || name == request.offset_name()) read_levels_as_numbers(result);
    if (!is_response) return result;

    if (result.levels.size() == 2 && !request.needs_events()) declare_case(result.levels, request);
    if (names_only_a_code(options.case_label, vector.coding())) {
      result.values = vector.numbers(notes_);
      result.levels.clear();
    } else {
      read_levels_as_numbers(result);
    }
    return result;
  }

  /// As in R's glm, the later of a factor's two levels is the case.
  void declare_case(const std::vector<std::string>& levels, const Request& request) {
    case_label = levels[1];
    if (request.schema != nullptr || !request.options.case_label.empty()) return;
    if (!sounds_like_control(levels[1]) || sounds_like_control(levels[0])) return;
    notes_.warn(
        fmt::format("{} sounds like the control, but it is the factor's later level and so is the case; "
                    "--case {} turns the signs round",
                    text::shown(levels[1]), text::shown(levels[0])));
  }

  /// A name that is no column of /X may be a dataset of its own.
  void read_variables(const Request& request) {
    if (request.with_response && file_.has("/y")) variables.push_back(variable(response, "/y", request));
    if (request.with_response && !weights.empty())
      variables.push_back(variable(weights, "/weights", request));
    if (request.with_response && !event.empty()) variables.push_back(variable(event, "/event", request));
    if (!offset.empty()) variables.push_back(variable(offset, "/offset", request));
    const NameIndex index(columns, path);
    const data::Names objects = to_names(file_.children("/"));
    const NameIndex object_index(objects, path);
    for (const std::string& name : request.variable_names()) {
      if (name == "y" && response == "y") continue;
      if (std::ranges::count(variables, name, &Variable::name) > 0 || index.has_exactly(name)) continue;
      const Index object = object_index.find(name);
      if (object != kAbsent && objects[object] != "X")
        variables.push_back(variable(name, "/" + objects[object], request));
    }
  }

  template <class LabelOf, class IsNone>
  [[nodiscard]] Membership by_labels(const LabelOf& label_of, const IsNone& is_none) const {
    Labeller<decltype(label_of(0))> labeller;
    std::vector<Index> numbers(columns.size());
    for (Index j = 0; j < columns.size(); ++j) {
      numbers[j] = is_none(j) ? kAbsent : labeller(label_of(j));
    }
    data::Names group_names;
    for (const auto& label : labeller.labels()) group_names.push_back(fmt::format("{}", label));
    return membership_from_labels(std::move(numbers), std::move(group_names));
  }

  Notes& notes_;
  hdf5::File file_;
  Hdf5Matrix x_;
  bool samples_first_ = true;
};

}  // namespace

std::unique_ptr<Source> open_hdf5(const Request& request, Notes& notes) {
  return std::make_unique<Hdf5Source>(request, notes);
}

}  // namespace les::input
