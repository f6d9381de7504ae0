#include <fmt/format.h>

#include <cmath>
#include <set>

#include "les/io/input/grouping.hpp"
#include "les/io/input/hdf5_matrix.hpp"
#include "les/io/input/imported.hpp"
#include "les/io/limits.hpp"
#include "les/io/text/unicode.hpp"
#include "les/parallel/error.hpp"

namespace les::io::input {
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

class Hdf5Source final : public Source {
 public:
  explicit Hdf5Source(const Request& request) : file_(open_data_file(request.options.path)), x_(file_, "/X") {
    path = request.options.path;
    samples_first_ = is_samples_first(request);
    rows = x_.shape()[samples_first_ ? 0 : 1];
    const Index width = x_.shape()[samples_first_ ? 1 : 0];
    if (rows > limits::kRows || width > limits::kFeatures) {
      throw InputError(fmt::format("{}: /X is {}, past the limit of {} rows and {} features", path, x_shape(),
                                   limits::kRows, limits::kFeatures));
    }
    encoding = x_.encoding();
    may_have_missing = encoding.storage != data::Storage::kInt8 || encoding.marks_missing;
    columns =
        file_.has("/feature_names") ? names("/feature_names", width) : data::Names::numbered("x", width);
    if (file_.has("/sample_names")) sample_names = names("/sample_names", rows);
    read_import_details(file_, *this);
    read_variables(request);
  }

  void read(std::span<const Index> wanted, Index tile_bytes, const TileSink& sink) override {
    x_.read(wanted, samples_first_, tile_bytes, sink);
  }

  [[nodiscard]] std::string place(Index row, Index column) const override {
    return fmt::format("{}: /X, row {}, column {} ({}; counted from 1)", path, row + 1, column + 1,
                       text::shown(columns[column]));
  }

  [[nodiscard]] std::optional<Membership> membership() const override {
    if (std::optional<Membership> imported = read_imported_membership(file_, columns.size())) return imported;
    if (!file_.has("/groups")) return std::nullopt;
    if (holds_text("/groups")) {
      const data::Names labels = names("/groups", columns.size());
      return by_labels([&](Index j) { return labels[j]; },
                       [](const std::string& label) { return label.empty(); });
    }
    require_length("/groups", file_.array("/groups").size(), columns.size());
    if (H5Tget_class(file_.array("/groups").type().get()) == H5T_FLOAT) {
      const std::vector<double> labels = file_.read<double>("/groups");
      return by_labels([&](Index j) { return labels[j]; }, [](double label) { return std::isnan(label); });
    }
    const std::vector<Index> labels = file_.read<Index>("/groups");
    const double none = missing_integer(file_.array("/groups"));
    return by_labels([&](Index j) { return labels[j]; },
                     [&](Index label) { return none != 0 && static_cast<double>(label) == none; });
  }

 private:
  [[nodiscard]] std::string x_shape() const { return fmt::format("({}, {})", x_.shape()[0], x_.shape()[1]); }

  [[nodiscard]] bool holds_text(const std::string& object) const {
    const H5T_class_t kind = H5Tget_class(file_.array(object).type().get());
    return kind == H5T_STRING || kind == H5T_REFERENCE ||
           file_.text_attribute("MATLAB_class", object) == "char";
  }

  /// Of a vector, which may be stored as a row or a column; kAbsent when there is none.
  [[nodiscard]] Index length(const std::string& object) const {
    if (!file_.has(object)) return kAbsent;
    const hdf5::Array array = file_.array(object);
    if (array.shape().size() == 2 && file_.text_attribute("MATLAB_class", object) == "char")
      return array.shape()[1];
    if (std::ranges::count_if(array.shape(), [](Index extent) { return extent > 1; }) > 1) {
      throw InputError(fmt::format("{} must be a vector, but its shape is ({}, {}{})", array.place(),
                                   array.shape()[0], array.shape()[1],
                                   array.shape().size() > 2 ? ", ..." : ""));
    }
    return array.size();
  }

  void require_length(const std::string& object, Index found, Index expected) const {
    if (found == expected) return;
    throw InputError(fmt::format("{}: {} has {} values, but /X of shape {} needs {}; make the sizes match",
                                 path, object, found, x_shape(), expected));
  }

  [[nodiscard]] data::Names names(const std::string& object, Index expected) const {
    require_length(object, length(object), expected);
    data::Names cleaned;
    if (holds_text(object)) {
      const data::Names stored = file_.read_names(object);
      for (Index i = 0; i < stored.size(); ++i) cleaned.push_back(text::trim(stored[i]));
    } else {
      for (const Index number : file_.read<Index>(object)) cleaned.push_back(std::to_string(number));
    }
    return cleaned;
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

  [[nodiscard]] Variable variable(const std::string& name, const std::string& object) const {
    Variable result{name, {}, {}, [where = path + ": " + object](Index row) {
                      return fmt::format("{}, row {}", where, row + 1);
                    }};
    if (!holds_text(object)) {
      require_length(object, length(object), rows);
      result.values = file_.read<double>(object);
      const bool logical = file_.text_attribute("storage.mode", object) == "logical";
      const double none = logical ? kMissingByte : missing_integer(file_.array(object));
      if (none != 0) std::ranges::replace(result.values, none, text::kNaN);
      return result;
    }
    const data::Names labels = names(object, rows);
    std::set<std::string> levels;
    for (Index row = 0; row < rows; ++row) {
      if (!text::is_missing(labels[row])) levels.insert(labels[row]);
      if (std::ssize(levels) <= limits::kLevels) continue;
      throw InputError(
          fmt::format("{}: {} has more levels than the limit of {}", path, object, limits::kLevels));
    }
    result.levels.assign(levels.begin(), levels.end());
    for (Index row = 0; row < rows; ++row) {
      const auto level = std::ranges::lower_bound(result.levels, labels[row]) - result.levels.begin();
      result.values.push_back(text::is_missing(labels[row]) ? text::kNaN : static_cast<double>(level));
    }
    return result;
  }

  /// A name that is no column of /X may be a dataset of its own.
  void read_variables(const Request& request) {
    if (request.with_response && file_.has("/y")) variables.push_back(variable(response, "/y"));
    if (request.with_response && !weights.empty()) variables.push_back(variable(weights, "/weights"));
    const NameIndex index(columns, path);
    const data::Names objects = to_names(file_.children("/"));
    const NameIndex object_index(objects, path);
    for (const std::string& name : request.variable_names()) {
      if (name == "y" && response == "y") continue;
      if (std::ranges::count(variables, name, &Variable::name) > 0 || index.has_exactly(name)) continue;
      const Index object = object_index.find(name);
      if (object != kAbsent && objects[object] != "X")
        variables.push_back(variable(name, "/" + objects[object]));
    }
  }

  template <class LabelOf, class IsNone>
  [[nodiscard]] Membership by_labels(const LabelOf& label_of, const IsNone& is_none) const {
    Labeller<decltype(label_of(0))> labeller;
    std::vector<Index> numbers(columns.size());
    for (Index j = 0; j < columns.size(); ++j) {
      const auto label = label_of(j);
      numbers[j] = is_none(label) ? kAbsent : labeller(label);
    }
    data::Names group_names;
    for (const auto& label : labeller.labels()) group_names.push_back(fmt::format("{}", label));
    return membership_from_labels(std::move(numbers), std::move(group_names));
  }

  hdf5::File file_;
  Hdf5Matrix x_;
  bool samples_first_ = true;
};

}  // namespace

std::unique_ptr<Source> open_hdf5(const Request& request) {
  return std::make_unique<Hdf5Source>(request);
}

}  // namespace les::io::input
