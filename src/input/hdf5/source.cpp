#include "les/input/hdf5/source.hpp"

#include <fmt/format.h>

#include "les/files/unicode.hpp"
#include "les/input/columns/distinct_names.hpp"
#include "les/input/foreign_formats.hpp"
#include "les/input/groups/grouping.hpp"
#include "les/input/hdf5/imported.hpp"
#include "les/input/limits.hpp"
#include "les/input/text/cells.hpp"
#include "les/parallel/error.hpp"

namespace les::input {

Hdf5Source::Hdf5Source(hdf5::File file, std::string matrix, Notes& notes)
    : notes_(notes), file_(std::move(file)), matrix_(std::move(matrix)) {
  path = file_.name();
  const std::string type = file_.text_attribute("encoding-type", matrix_).value_or("");
  if (file_.has_group(matrix_)) {
    if (type != "csr_matrix" && type != "csc_matrix") {
      throw InputError(
          fmt::format("{} is a group, and its attribute `encoding-type` is {}; set it to csr_matrix or "
                      "csc_matrix for a sparse matrix, or write a plain array there",
                      matrix_place(), type.empty() ? "absent" : text::shown(type)));
    }
    read_shape_attribute();
    sparse_ = std::make_unique<Hdf5Sparse>(file_, matrix_, shape_, type == "csr_matrix", notes);
    tile_format = sparse_->format();
  } else if (type == ImportedCalls::kEncodingType) {
    read_shape_attribute();
    packed_ = std::make_unique<ImportedCalls>(file_, shape_);
    tile_format = PackedCalls::kFormat;
  } else {
    open_matrix();
  }
  may_have_missing = tile_format.storage != data::Storage::kInt8 || tile_format.marks_missing;
}

void Hdf5Source::open_matrix() {
  dense_ = std::make_unique<Hdf5Matrix>(file_, matrix_);
  shape_ = dense_->shape();
  check_stored_values(dense_->array(), notes_);
  if (dense_->coding().is_factor())
    notes_.warn(matrix_place() + " is a factor or an enumeration; its codes are taken as numbers");
  suspect_warning = dense_->coding().suspect_warning(dense_->array());
  tile_format = dense_->format();
}

void Hdf5Source::read_shape_attribute() {
  shape_ = file_.shape_attribute("shape", matrix_);
  if (shape_.size() != 2 || shape_[0] < 1 || shape_[1] < 1)
    throw InputError(matrix_place() +
                     " needs the attribute `shape`: its numbers of samples and of features, both above 0");
  orient(true);  // for its limits
}

std::string Hdf5Source::shown_shape() const {
  return fmt::format("({}, {})", shape_[0], shape_[1]);
}

void Hdf5Source::orient(bool samples_first) {
  samples_first_ = samples_first;
  rows = shape_[samples_first ? 0 : 1];
  const Index width = shape_[samples_first ? 1 : 0];
  if (rows > limits::kRows || width > limits::kFeatures) {
    throw InputError(fmt::format("{} is {}, past the limit of {} rows and {} features", matrix_place(),
                                 shown_shape(), limits::kRows, limits::kFeatures));
  }
  columns = data::Names::numbered("x", width);
}

void Hdf5Source::read(std::span<const Index> wanted, Index tile_bytes, const TileSink& sink) {
  if (sparse_) return sparse_->read_tiles(wanted, sink);
  if (packed_) return packed_->read_tiles(wanted, sink);
  if (dense_->read(wanted, samples_first_, tile_bytes, sink)) met_suspect_value = true;
}

std::string Hdf5Source::place(Index row, Index column) const {
  return fmt::format("{}, row {}, column {} ({}; counted from 1)", matrix_place(), row + 1, column + 1,
                     text::shown(columns[column]));
}

Hdf5Vector Hdf5Source::vector_of(const std::string& object, Index expected) const {
  Hdf5Vector vector(file_, object);
  if (vector.size() == expected) return vector;
  throw InputError(fmt::format("{} has {} values, but {} of shape {} needs {}; make the sizes match",
                               vector.place(), vector.size(), matrix_, shown_shape(), expected));
}

data::Names Hdf5Source::complete_names(Hdf5Vector::Labels labels, const std::string& object,
                                       const char* stem) const {
  if (labels.missing.empty()) return std::move(labels.names);
  data::Names filled;
  for (Index i = 0; i < labels.names.size(); ++i) {
    const bool missing = std::ranges::binary_search(labels.missing, i);
    filled.push_back(missing ? fmt::format("{}{}", stem, i + 1) : labels.names[i]);
  }
  notes_.warn(fmt::format("{}: {} is NA in {}; each is named by its position, as in {}", path, object,
                          counted(std::ssize(labels.missing), "place"),
                          text::shown(filled[labels.missing[0]])));
  return filled;
}

void Hdf5Source::name_columns(data::Names written, const Request& request) {
  const DistinctNames distinct(written, request.is_training() ? nullptr : &request.schema->features,
                               request.wanted_names());
  columns = distinct.noted(path, "feature", notes_);
  if (distinct.differ()) aliases = std::move(written);
}

Membership Hdf5Source::named_groups(const Hdf5Vector::Labels& labels, const std::string& place) const {
  Membership found = membership_by_label(
      columns.size(), [&](Index j) { return labels.names[j]; },
      [&](Index j) { return labels.names[j].empty() || std::ranges::binary_search(labels.missing, j); });
  if (!labels.missing.empty()) {
    notes_.push_back(fmt::format("{} is NA for {}, which means no group", place,
                                 counted(std::ssize(labels.missing), "feature")));
  }
  for (Index k = 0; k < found.names.size(); ++k) {
    const std::string word = found.names[k];
    if (!text::is_missing(word) && word != "None") continue;
    notes_.warn(fmt::format("{} has a group named {}; if that means no group, write an empty string instead",
                            place, text::shown(word)));
  }
  return found;
}

void Hdf5Source::declare_case(const std::vector<std::string>& levels, const Request& request) {
  case_label = levels[1];
  if (request.schema != nullptr || !request.options.case_label.empty()) return;
  if (!sounds_like_control(levels[1]) || sounds_like_control(levels[0])) return;
  notes_.warn(
      fmt::format("{} sounds like the control, but it is the factor's later level and so is the case; "
                  "--case {} turns the signs round",
                  text::shown(levels[1]), text::shown(levels[0])));
}

std::unique_ptr<Source> open_hdf5(const Request& request, Notes& notes) {
  const std::string& path = request.options.path;
  hdf5::File file = hdf5::File::open(path);
  require_known_version(file);
  const bool has_obs =
      file.text_attribute("_index", "/obs") || (text::fold(path).ends_with(".h5ad") && file.has("/obs"));
  if (has_obs && !file.has("/y") && !file.has("/groups"))
    return open_anndata(std::move(file), request, notes);
  if (!file.has("/X")) {
    if (file.has("/path") || file.has("/splits") || file.has("/simulation") || file.has("/stability"))
      throw InputError(path + " is a result file, where a data file with /X is expected");
    refuse_foreign_hdf5(file);
    throw InputError(fmt::format("{} has no dataset /X, the matrix of features; it holds {}", path,
                                 listed(to_names(file.children("/")))));
  }
  if (has_obs)
    notes.push_back(path +
                    " has /y or /groups beside its obs, so it is read as plain HDF5, without obs and var");
  std::unique_ptr<Source> source = open_plain_hdf5(std::move(file), request, notes);
  if (request.is_training() && !request.options.layer.empty() && request.options.layer != source->layer)
    refuse_layer(request.options);
  return source;
}

}  // namespace les::input
