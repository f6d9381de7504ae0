#include "les/files/hdf5.hpp"

#include <fmt/format.h>

#include <cstdlib>
#include <cstring>
#include <string_view>

#include "les/files/shell.hpp"
#include "les/parallel/error.hpp"

namespace les::hdf5 {
namespace {

// HDF5 crashes in its own clean-up after a file has failed to close, as on a full disk. It runs none when
// told so before its start, and when that start comes before MPI's.
[[maybe_unused]] const bool kStarted = [] {
  // A virtual dataset's sources are opened without our settings, and one that is locked would read as zeros.
  setenv("HDF5_USE_FILE_LOCKING", "FALSE", 0);
  H5dont_atexit();
  register_lzf();
  return H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr) >= 0;
}();

/// The most specific entry of the error stack, cut down to the system's message where it has one.
std::string failure_reason() {
  std::string reason;
  const auto keep_first = [](unsigned /*depth*/, const H5E_error2_t* entry, void* found) -> herr_t {
    auto& text = *static_cast<std::string*>(found);
    if (entry->desc == nullptr) return 0;
    if (text.empty() || std::strstr(entry->desc, "required filter") != nullptr) text = entry->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_first, &reason);
  constexpr std::string_view kMark = "error message = '";
  const std::size_t mark = reason.find(kMark);
  if (mark == std::string::npos) return reason;
  const std::size_t begin = mark + kMark.size();
  return reason.substr(begin, reason.find('\'', begin) - begin);
}

void check_write(std::int64_t status, const std::string& place) {
  if (status >= 0) return;
  throw Error(ExitStatus::kFailed,
              fmt::format("{} could not be written ({}); check the free space and your quota", place,
                          failure_reason()));
}

std::string cure_for(const std::string& reason, const std::string& place) {
  const auto mentions = [&](const char* words) { return reason.find(words) != std::string::npos; };
  if (mentions("required filter")) {
    constexpr std::string_view kAnnData = ".h5ad";
    const std::size_t ending = place.rfind(kAnnData);
    if (ending == std::string::npos) return "write it again with gzip compression or none";
    return "it needs a plugin, as for Zstd or Blosc compression; write it again without: " +
           files::to_h5ad_command("anndata, hdf5plugin", "anndata.read_h5ad(sys.argv[1])",
                                  place.substr(0, ending + kAnnData.size()));
  }
  if (mentions("not a dataset")) return "write a plain array there, not a group or a sparse matrix";
  if (mentions("version"))
    return "if a newer HDF5 wrote it, write it again in the default format, without libver='latest'";
  if (mentions("No such file") || mentions("Permission denied")) return "check its path and permissions";
  return "if the file is damaged or truncated, copy or write it again";
}

/// Locks would fail on many cluster file systems, and no file is ever changed in place.
Handle lock_free_access() {
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 12, 1) || (H5_VERS_MINOR == 10 && H5_VERS_RELEASE >= 7)
  H5Pset_file_locking(access.get(), false, true);
#endif
  return access;
}

Handle space_of(const Shape& shape) {
  const std::vector<hsize_t> extents(shape.begin(), shape.end());
  return Handle(H5Screate_simple(static_cast<int>(extents.size()), extents.data(), nullptr));
}

}  // namespace

void check_read(std::int64_t status, const std::string& place) {
  if (status >= 0) return;
  const std::string reason = failure_reason();
  throw InputError(fmt::format("{} cannot be read ({}); {}", place, reason, cure_for(reason, place)));
}

bool is_hdf5(const std::string& path) {
#if H5_VERSION_GE(1, 12, 0)
  return H5Fis_accessible(path.c_str(), lock_free_access().get()) > 0;
#else
  return H5Fis_hdf5(path.c_str()) > 0;
#endif
}

Array::Array(Handle handle, std::string place) : handle_(std::move(handle)), place_(std::move(place)) {
  const Handle space(H5Dget_space(id()));
  const int rank = H5Sget_simple_extent_ndims(space.get());
  check_read(rank, place_);
  std::vector<hsize_t> extents(rank);
  H5Sget_simple_extent_dims(space.get(), extents.data(), nullptr);
  shape_.assign(extents.begin(), extents.end());
  if (H5Sget_simple_extent_type(space.get()) == H5S_NULL) shape_ = {0};
}

Index Array::size() const {
  constexpr Index kMostEntries = Index{1} << 56;
  Index entries = 1;
  for (const Index extent : shape_) {
    if (extent < 0 || (extent > 0 && entries > kMostEntries / extent)) {
      throw InputError(place_ + " claims an impossible size; the file is damaged");
    }
    entries *= extent;
  }
  return entries;
}

std::pair<Handle, Handle> Array::select(const Shape& first, const Shape& extents) const {
  const std::vector<hsize_t> start(first.begin(), first.end());
  const std::vector<hsize_t> count(extents.begin(), extents.end());
  Handle in_file(H5Dget_space(id()));
  H5Sselect_hyperslab(in_file.get(), H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr);
  return {space_of(extents), std::move(in_file)};
}

void Array::read(hid_t type, void* values) const {
  prepare_lzf_for(id());
  if (size() > 0) check_read(H5Dread(id(), type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values), place_);
}

void Array::read(const Rectangle& part, hid_t type, void* values) const {
  const auto [in_memory, in_file] = select({part.row, part.column}, {part.rows, part.columns});
  prepare_lzf_for(id());
  check_read(H5Dread(id(), type, in_memory.get(), in_file.get(), H5P_DEFAULT, values), place_);
}

void Array::write(const Rectangle& part, hid_t type, const void* values) const {
  const auto [in_memory, in_file] = select({part.row, part.column}, {part.rows, part.columns});
  check_write(H5Dwrite(id(), type, in_memory.get(), in_file.get(), H5P_DEFAULT, values), place_);
}

void Array::read(Index first, Index count, hid_t type, void* values) const {
  const auto [in_memory, in_file] = select({first}, {count});
  prepare_lzf_for(id());
  check_read(H5Dread(id(), type, in_memory.get(), in_file.get(), H5P_DEFAULT, values), place_);
}

void Array::append(Index count, hid_t type, const void* values) {
  if (count == 0) return;
  const Index first = std::exchange(shape_[0], shape_[0] + count);
  const auto extent = static_cast<hsize_t>(shape_[0]);
  check_write(H5Dset_extent(id(), &extent), place_);
  const auto [in_memory, in_file] = select({first}, {count});
  check_write(H5Dwrite(id(), type, in_memory.get(), in_file.get(), H5P_DEFAULT, values), place_);
}

File File::open(const std::string& path) {
  const Handle access = lock_free_access();
  Handle handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access.get()));
  if (handle.get() >= 0) return {std::move(handle), path};
  const std::string reason = failure_reason();
  if (reason.find("signature") != std::string::npos) throw InputError(path + " is not an HDF5 file");
  if (reason.find("truncated") != std::string::npos) {
    throw InputError(path + " is truncated: it is shorter than its header says; copy or write it again");
  }
  throw InputError(fmt::format("cannot open {}: {}; {}", path, reason, cure_for(reason, path)));
}

File File::create(const std::string& path, const std::string& shown_name) {
  const Handle access = lock_free_access();
  H5Pset_sieve_buf_size(access.get(), 0);  // a buffered write would fail later, where no one checks
  Handle handle(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access.get()));
  check_write(handle.get(), shown_name);
  return {std::move(handle), shown_name};
}

void File::close() {
  check_write(H5Fflush(id(), H5F_SCOPE_LOCAL), name_);
  check_write(H5Fclose(handle_.release()), name_);
}

bool File::has(const std::string& object) const {
  if (H5Oexists_by_name(id(), object.c_str(), H5P_DEFAULT) > 0) return true;
  refuse_broken_link(object);
  return false;
}

bool File::has_group(const std::string& object) const {
  return has(object) && H5Iget_type(Handle(H5Oopen(id(), object.c_str(), H5P_DEFAULT)).get()) == H5I_GROUP;
}

std::vector<std::string> File::children(const std::string& group) const {
  H5G_info_t info;
  check_read(H5Gget_info_by_name(id(), group.c_str(), &info, H5P_DEFAULT), place(group));
  std::vector<std::string> names;
  for (hsize_t i = 0; i < info.nlinks; ++i) {
    const auto fetch = [&](char* text, std::size_t size) {
      return H5Lget_name_by_idx(id(), group.c_str(), H5_INDEX_NAME, H5_ITER_INC, i, text, size, H5P_DEFAULT);
    };
    const ssize_t length = fetch(nullptr, 0);
    check_read(length, place(group));
    names.emplace_back(length, '\0');
    fetch(names.back().data(), length + 1);
  }
  return names;
}

Array File::array(const std::string& object, Index cache_bytes) const {
  if (!has(object)) throw InputError(fmt::format("{} has no dataset {}", name_, object));
  const Handle access(H5Pcreate(H5P_DATASET_ACCESS));
  if (cache_bytes > 0) H5Pset_chunk_cache(access.get(), H5D_CHUNK_CACHE_NSLOTS_DEFAULT, cache_bytes, 1);
  Handle handle(H5Dopen2(id(), object.c_str(), access.get()));
  check_read(handle.get(), place(object));
  return {std::move(handle), place(object)};
}

Array File::scalar(const std::string& object) const {
  Array source = array(object);
  if (source.size() != 1) {
    throw InputError(fmt::format("{} has {} values where one is expected", source.place(), source.size()));
  }
  return source;
}

Handle File::open_attribute(const std::string& key, const std::string& object) const {
  if (H5Aexists_by_name(id(), object.c_str(), key.c_str(), H5P_DEFAULT) <= 0) return Handle();
  Handle handle(H5Aopen_by_name(id(), object.c_str(), key.c_str(), H5P_DEFAULT, H5P_DEFAULT));
  check_read(handle.get(), place("attribute " + key));
  if (H5Sget_simple_extent_npoints(Handle(H5Aget_space(handle.get())).get()) != 1) {
    throw InputError(place("attribute " + key) + " must hold one value");
  }
  return handle;
}

bool File::read_attribute(const std::string& key, const std::string& object, hid_t type, void* value) const {
  const Handle handle = open_attribute(key, object);
  if (handle.get() < 0) return false;
  check_read(H5Aread(handle.get(), type, value), place("attribute " + key));
  return true;
}

Shape File::shape_attribute(const std::string& key, const std::string& object) const {
  if (H5Aexists_by_name(id(), object.c_str(), key.c_str(), H5P_DEFAULT) <= 0) return {};
  const std::string where = place(object + ", attribute " + key);
  const Handle handle(H5Aopen_by_name(id(), object.c_str(), key.c_str(), H5P_DEFAULT, H5P_DEFAULT));
  const hssize_t count = H5Sget_simple_extent_npoints(Handle(H5Aget_space(handle.get())).get());
  if (count <= 0 || count > H5S_MAX_RANK) return {};
  Shape shape(count);
  check_read(H5Aread(handle.get(), native_type<Index>(), shape.data()), where);
  return shape;
}

void File::set_shape_attribute(const std::string& key, const Shape& shape, const std::string& object) {
  write_attribute(key, object, native_type<Index>(), shape.data(), {std::ssize(shape)});
}

void File::write_attribute(const std::string& key, const std::string& object, hid_t type, const void* value,
                           const Shape& shape) {
  const Handle space = space_of(shape);
  const Handle handle(H5Acreate_by_name(id(), object.c_str(), key.c_str(), type, space.get(), H5P_DEFAULT,
                                        H5P_DEFAULT, H5P_DEFAULT));
  check_write(handle.get(), name_);
  check_write(H5Awrite(handle.get(), type, value), name_);
}

Array File::create_array(const std::string& object, hid_t type, const Shape& shape) {
  return create_dataset(object, type, space_of(shape), Handle(H5Pcreate(H5P_DATASET_CREATE)));
}

Array File::create_growing(const std::string& object, hid_t type, Index chunk_entries) {
  const hsize_t empty = 0;
  const hsize_t unlimited = H5S_UNLIMITED;
  const auto chunk = static_cast<hsize_t>(chunk_entries);
  const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
  H5Pset_chunk(creation.get(), 1, &chunk);
  return create_dataset(object, type, Handle(H5Screate_simple(1, &empty, &unlimited)), creation);
}

Array File::create_dataset(const std::string& object, hid_t type, const Handle& space,
                           const Handle& creation) {
  const Handle access(H5Pcreate(H5P_DATASET_ACCESS));
  H5Pset_chunk_cache(access.get(), 0, 0, 1);  // a cached write would fail later, where no one checks
  const Handle links(H5Pcreate(H5P_LINK_CREATE));
  H5Pset_create_intermediate_group(links.get(), 1);
  H5Pset_obj_track_times(creation.get(), false);  // equal results make equal files
  Handle handle(
      H5Dcreate2(id(), object.c_str(), type, space.get(), links.get(), creation.get(), access.get()));
  check_write(handle.get(), place(object));
  return {std::move(handle), place(object)};
}

void File::write_array(const std::string& object, hid_t type, const Shape& shape, const void* values) {
  const Array target = create_array(object, type, shape);
  if (target.size() == 0) return;
  check_write(H5Dwrite(target.id(), type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values), target.place());
}

}  // namespace les::hdf5
