// Arrays whose values lie elsewhere. Where those are gone, HDF5 reports no array, or reads zeros.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <filesystem>
#include <sstream>

#include "les/files/hdf5.hpp"
#include "les/parallel/error.hpp"

namespace les::hdf5 {
namespace {

using Path = std::filesystem::path;

/// `fetch` is one of the library's calls that give a text's length when they have no room for it.
template <class Fetch>
std::string fetched_text(const Fetch& fetch) {
  std::string text(std::max<ssize_t>(fetch(nullptr, 0), 0), '\0');
  fetch(text.data(), text.size() + 1);
  return text;
}

Path file_holding(const Array& array) {
  return fetched_text([&](char* text, std::size_t size) { return H5Fget_name(array.id(), text, size); });
}

/// HDF5's prefixes may start at the folder of the file that holds the array.
Path with_origin(const std::string& prefix, const Path& holder) {
  constexpr std::string_view kOrigin = "${ORIGIN}";
  if (!prefix.starts_with(kOrigin)) return prefix;
  return std::filesystem::absolute(holder).parent_path().string() + "/" + prefix.substr(kOrigin.size());
}

/// In the order in which HDF5 looks for a virtual dataset's source.
std::vector<Path> places_to_look(Path source, const Path& holder) {
  if (source == ".") return {holder};
  std::vector<Path> places;
  if (source.is_absolute()) places.push_back(std::exchange(source, source.filename()));
  const Path folder = std::filesystem::absolute(holder).parent_path();
  const char* variable = std::getenv("HDF5_VDS_PREFIX");
  std::istringstream prefixes(variable == nullptr ? "" : variable);
  for (std::string prefix; std::getline(prefixes, prefix, ':');)
    places.push_back(with_origin(prefix, holder) / source);
  std::error_code unresolved;
  places.insert(places.end(), {folder / source, source,
                               std::filesystem::canonical(holder, unresolved).parent_path() / source});
  return places;
}

/// Nothing for a pattern such as part-%b.h5, whose files set the array's size and so cannot be absent.
std::optional<std::string> literal_name(const std::string& pattern) {
  std::string name;
  for (std::size_t i = 0; i < pattern.size(); ++i) {
    if (pattern.compare(i, 2, "%b") == 0) return std::nullopt;
    name += pattern[i];
    if (pattern.compare(i, 2, "%%") == 0) ++i;
  }
  return name;
}

bool is_unlimited(hid_t selection) {
  if (H5Sget_select_type(selection) != H5S_SEL_HYPERSLABS || H5Sis_regular_hyperslab(selection) <= 0)
    return false;
  std::array<hsize_t, H5S_MAX_RANK> count{};
  std::array<hsize_t, H5S_MAX_RANK> block{};
  H5Sget_regular_hyperslab(selection, nullptr, nullptr, count.data(), block.data());
  return std::ranges::count(count, H5S_UNLIMITED) + std::ranges::count(block, H5S_UNLIMITED) > 0;
}

bool holds_selection(const Array& source, hid_t selection, Index entries) {
  if (H5Sget_select_type(selection) != H5S_SEL_HYPERSLABS) return source.size() == entries;
  if (H5Sget_simple_extent_ndims(selection) != std::ssize(source.shape())) return false;
  std::array<hsize_t, H5S_MAX_RANK> first{};
  std::array<hsize_t, H5S_MAX_RANK> last{};
  H5Sget_select_bounds(selection, first.data(), last.data());
  return std::equal(source.shape().begin(), source.shape().end(), last.begin(),
                    [](Index extent, hsize_t reach) { return std::cmp_less(reach, extent); });
}

bool is_complete_at_depth(const Array& array, int depth);

/// Whether the mappings cover the array, and their sources are complete.
bool check_virtual_sources(const Array& array, hid_t creation, int depth) {
  constexpr int kDeepest = 16;
  if (depth > kDeepest)
    throw InputError(array.place() + " is a virtual dataset made of itself; write it again");
  std::size_t n_mappings = 0;
  H5Pget_virtual_count(creation, &n_mappings);
  Index mapped = 0;
  bool complete = true;
  for (std::size_t i = 0; i < n_mappings; ++i) {
    const auto name_from = [&](auto call) {
      return literal_name(
          fetched_text([&](char* text, std::size_t size) { return call(creation, i, text, size); }));
    };
    const std::optional<std::string> file_name = name_from(H5Pget_virtual_filename);
    const std::optional<std::string> object = name_from(H5Pget_virtual_dsetname);
    const Handle target(H5Pget_virtual_vspace(creation, i));
    const bool grows = is_unlimited(target.get());
    const Index entries = grows ? array.size() : H5Sget_select_npoints(target.get());
    mapped += entries;
    if (!file_name || !object || entries == 0) continue;

    const auto refusal = [&](const char* fault) {
      return InputError(
          fmt::format("{} is a virtual dataset made from {} in {}, which {}; put the original source beside "
                      "{}, or write the values into it",
                      array.place(), *object, *file_name == "." ? "the same file" : *file_name, fault,
                      file_holding(array).string()));
    };
    const std::vector<Path> places = places_to_look(*file_name, file_holding(array));
    const auto found = std::ranges::find_if(places, [](const Path& place) { return is_hdf5(place); });
    if (found == places.end()) throw refusal("is gone or unreadable");
    const File file = File::open(*found);
    if (!file.has(*object)) throw refusal("has no such dataset");
    const Array source = file.array(*object);
    if (!grows && !holds_selection(source, Handle(H5Pget_virtual_srcspace(creation, i)).get(), entries)) {
      throw refusal("has another shape now");
    }
    complete = is_complete_at_depth(source, depth + 1) && complete;
  }
  return complete && mapped >= array.size();
}

/// HDF5 itself reports a raw file that is absent, but pads a short one with zeros.
void check_raw_files(const Array& array, hid_t creation) {
  const char* variable = std::getenv("HDF5_EXTFILE_PREFIX");
  const Path prefix = with_origin(variable == nullptr ? "" : variable, file_holding(array));
  hsize_t left = array.size() * H5Tget_size(array.type().get());
  for (int i = 0; i < H5Pget_external_count(creation) && left > 0; ++i) {
    std::array<char, 4096> name{};
#if H5_VERSION_GE(2, 0, 0)
    HDoff_t offset = 0;
#else
    off_t offset = 0;
#endif
    hsize_t bytes = 0;
    H5Pget_external(creation, i, name.size() - 1, name.data(), &offset, &bytes);
    bytes = std::min(bytes, left);
    left -= bytes;
    std::error_code absent;
    const Path raw = prefix / name.data();
    if (std::filesystem::file_size(raw, absent) >= offset + bytes && !absent) continue;
    throw InputError(fmt::format("{} keeps its values in {}, which is {}; put the whole file at that path",
                                 array.place(), raw.string(), absent ? "gone" : "cut short"));
  }
}

bool has_all_chunks([[maybe_unused]] const Array& array, [[maybe_unused]] hid_t creation) {
#if H5_VERSION_GE(1, 10, 5)
  std::array<hsize_t, H5S_MAX_RANK> chunk{};
  H5Pget_chunk(creation, H5S_MAX_RANK, chunk.data());
  hsize_t needed = 1;
  for (std::size_t i = 0; i < array.shape().size(); ++i)
    needed *= (array.shape()[i] + chunk[i] - 1) / chunk[i];
  hsize_t stored = 0;
  return H5Dget_num_chunks(array.id(), Handle(H5Dget_space(array.id())).get(), &stored) < 0 ||
         stored >= needed;
#else
  return true;
#endif
}

bool is_complete_at_depth(const Array& array, int depth) {
  if (array.size() == 0) return true;
  const Handle creation(H5Dget_create_plist(array.id()));
  const H5D_layout_t layout = H5Pget_layout(creation.get());
  if (layout == H5D_VIRTUAL) return check_virtual_sources(array, creation.get(), depth);
  if (layout == H5D_CHUNKED) return has_all_chunks(array, creation.get());
  if (H5Pget_external_count(creation.get()) <= 0) return H5Dget_storage_size(array.id()) > 0;
  check_raw_files(array, creation.get());
  return true;
}

}  // namespace

bool Array::check_storage() const {
  return is_complete_at_depth(*this, 0);
}

void File::refuse_broken_link(const std::string& object) const {
  H5L_info_t link;
  if (H5Lget_info(id(), object.c_str(), &link, H5P_DEFAULT) < 0 || link.type == H5L_TYPE_HARD) return;
  std::string value(link.u.val_size, '\0');
  check_read(H5Lget_val(id(), object.c_str(), value.data(), value.size(), H5P_DEFAULT), place(object));
  const char* file = nullptr;
  const char* target = value.c_str();
  if (link.type == H5L_TYPE_EXTERNAL)
    H5Lunpack_elink_val(value.data(), value.size(), nullptr, &file, &target);
  if (file == nullptr) {
    throw InputError(fmt::format("{} is a link to {}, which is gone; write the values in its place",
                                 place(object), target));
  }
  throw InputError(
      fmt::format("{} is a link to {} in {}, which is gone or unreadable; put the original source beside {}, "
                  "or write the values into it",
                  place(object), target, file, name_));
}

}  // namespace les::hdf5
