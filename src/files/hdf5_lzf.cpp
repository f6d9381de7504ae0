// h5py carries its own LZF filter and installs no plugin for other programs, so les registers one.

extern "C" {
#include <lzf.h>
}

#include <algorithm>
#include <cerrno>
#include <climits>
#include <span>

#include "les/files/hdf5.hpp"

namespace les::hdf5 {
namespace {

constexpr H5Z_filter_t kLzf = 32000;

bool lzf_chunks_have_known_size = false;  // a filter is not told which array it serves

/// The filter's settings hold the chunk's size before any filter, and as if strings had a fixed length.
bool reaches_lzf_at_full_size(hid_t dataset) {
  const Handle type(H5Dget_type(dataset));
  if (H5Tis_variable_str(type.get()) > 0) return false;
  const Handle creation(H5Dget_create_plist(dataset));
  for (int i = 0; i < H5Pget_nfilters(creation.get()); ++i) {
    const H5Z_filter_t filter =
        H5Pget_filter2(creation.get(), i, nullptr, nullptr, nullptr, 0, nullptr, nullptr);
    if (filter != H5Z_FILTER_SHUFFLE) return filter == kLzf;
  }
  return false;
}

std::size_t lzf_filter(unsigned flags, std::size_t n_settings, const unsigned* settings, std::size_t bytes,
                       std::size_t* capacity, void** buffer) {
  if ((flags & H5Z_FLAG_REVERSE) == 0 || bytes == 0) return 0;
  const std::size_t stated = n_settings >= 3 ? settings[2] : 0;
  const bool exact = lzf_chunks_have_known_size && stated > 0;
  for (std::size_t room = exact ? stated : std::max(stated, bytes);; room *= 2) {
    void* expanded = H5allocate_memory(room, !exact);
    if (expanded == nullptr) return 0;
    errno = 0;
    const std::size_t written = expand_lzf({static_cast<const unsigned char*>(*buffer), bytes},
                                           {static_cast<unsigned char*>(expanded), room});
    if (exact ? written == stated : written > 0) {
      H5free_memory(std::exchange(*buffer, expanded));
      *capacity = room;
      return written;
    }
    const bool needs_room = !exact && errno == E2BIG && room < UINT_MAX;
    H5free_memory(expanded);
    if (!needs_room) return 0;
  }
}

}  // namespace

std::size_t expand_lzf(std::span<const unsigned char> in, std::span<unsigned char> out) {
  if (in.empty() || in.size() > UINT_MAX) return 0;
  return lzf_decompress(in.data(), in.size(), out.data(), std::min<std::size_t>(out.size(), UINT_MAX));
}

void prepare_lzf_for(hid_t dataset) {
  lzf_chunks_have_known_size = reaches_lzf_at_full_size(dataset);
}

void register_lzf() {
  static const H5Z_class2_t filter{H5Z_CLASS_T_VERS, kLzf, 0, 1, "lzf", nullptr, nullptr, lzf_filter};
  H5Zregister(&filter);
}

}  // namespace les::hdf5
