// h5py carries its own LZF filter and installs no plugin for other programs, so the decoder is here.

#include <cstring>
#include <span>

#include "les/io/hdf5.hpp"

namespace les::io::hdf5 {

std::size_t expand_lzf(std::span<const unsigned char> in, std::span<unsigned char> out) {
  std::size_t read = 0;
  std::size_t written = 0;
  while (read < in.size()) {
    const std::size_t control = in[read++];
    std::size_t length = control >> 5U;
    if (length == 0) {  // literal bytes
      length = control + 1;
      if (length > in.size() - read || length > out.size() - written) return 0;
      std::memcpy(&out[written], &in[read], length);
      read += length;
      written += length;
      continue;
    }
    if (length == 7 && read < in.size()) length += in[read++];
    if (read == in.size()) return 0;
    const std::size_t distance = ((control & 31U) << 8U) + in[read++] + 1;
    length += 2;
    if (distance > written || length > out.size() - written) return 0;
    for (; length > 0; --length, ++written) out[written] = out[written - distance];
  }
  return written;
}

namespace {

std::size_t lzf_filter(unsigned flags, std::size_t n_settings, const unsigned* settings, std::size_t bytes,
                       std::size_t* capacity, void** buffer) {
  if ((flags & H5Z_FLAG_REVERSE) == 0 || n_settings < 3) return 0;
  const std::size_t chunk_bytes = settings[2];
  void* expanded = H5allocate_memory(chunk_bytes, false);
  if (expanded == nullptr) return 0;
  const std::size_t written = expand_lzf({static_cast<const unsigned char*>(*buffer), bytes},
                                         {static_cast<unsigned char*>(expanded), chunk_bytes});
  if (written != chunk_bytes) {
    H5free_memory(expanded);
    return 0;
  }
  H5free_memory(std::exchange(*buffer, expanded));
  *capacity = chunk_bytes;
  return written;
}

}  // namespace

void register_lzf() {
  constexpr H5Z_filter_t kLzf = 32000;
  static const H5Z_class2_t filter{H5Z_CLASS_T_VERS, kLzf, 0, 1, "lzf", nullptr, nullptr, lzf_filter};
  H5Zregister(&filter);
}

}  // namespace les::io::hdf5
