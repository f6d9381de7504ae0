#include "les/input/hdf5/matrix.hpp"

#include <fmt/format.h>

#include <array>
#include <bit>
#include <cmath>
#include <cstring>

#include "les/parallel/error.hpp"

namespace les::input {
namespace {

template <class T>
void mark_missing_entries(std::vector<std::byte>& buffer, const std::vector<double>& codes) {
  auto* values = reinterpret_cast<T*>(buffer.data());
  const std::size_t count = buffer.size() / sizeof(T);
  for (const double code : codes) {
    const auto held = static_cast<T>(code);
    if (held != code) continue;
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) {
      values[i] = values[i] == held ? std::numeric_limits<T>::quiet_NaN() : values[i];
    }
  }
}

hdf5::Shape chunk_shape(const hdf5::Array& array) {
  const hdf5::Handle creation(H5Dget_create_plist(array.id()));
  std::array<hsize_t, 2> chunk{};
  if (H5Pget_layout(creation.get()) != H5D_CHUNKED || H5Pget_chunk(creation.get(), 2, chunk.data()) != 2)
    return {};
  return {chunk.begin(), chunk.end()};
}

Index bytes_to_decompress(const hdf5::Array& array, const hdf5::Shape& chunk) {
  const hdf5::Handle creation(H5Dget_create_plist(array.id()));
  if (chunk.empty() || H5Pget_nfilters(creation.get()) <= 0) return 0;
  return chunk[0] * chunk[1] * static_cast<Index>(H5Tget_size(array.type().get()));
}

}  // namespace

Hdf5Matrix::Hdf5Matrix(const hdf5::File& file, const std::string& object)
    : chunk_(chunk_shape(file.array(object))),
      compressed_chunk_bytes_(bytes_to_decompress(file.array(object), chunk_)),
      array_(file.array(object, compressed_chunk_bytes_)),
      coding_(file, object, array_) {
  if (H5Tget_class(stored_type_.get()) == H5T_COMPOUND) {
    throw InputError(
        array_.place() +
        " is a data frame, a record array or complex; write a real matrix, as from R's as.matrix() "
        "or pandas' to_numpy()");
  }
  if (shape().size() != 2) {
    throw InputError(
        fmt::format("{} must be a matrix, but has {} dimensions; a single column has the shape (n, 1)",
                    array_.place(), shape().size()));
  }
  if (array_.size() == 0) {
    throw InputError(
        fmt::format("{} is empty: its shape is ({}, {})", array_.place(), shape()[0], shape()[1]));
  }
  choose_format();
  find_raw_bytes();
}

void Hdf5Matrix::choose_format() {
  const hdf5::Handle type = number_type(array_);
  const H5T_class_t kind = H5Tget_class(type.get());
  if (kind != H5T_INTEGER && kind != H5T_FLOAT) {
    throw InputError(array_.place() +
                     " must hold integers or floating-point numbers; convert it, or use CSV for text");
  }
  const std::size_t bytes = H5Tget_size(type.get());
  const bool is_signed = kind == H5T_INTEGER && H5Tget_sign(type.get()) == H5T_SGN_2;
  const bool bytes_can_mark_missing =
      std::ranges::all_of(coding_.missing, [&](double code) { return is_signed && code == kMissingByte; });
  if (bytes == 1 && tabulate_levels()) {
    format_ = {data::Storage::kInt8, 0, true};
    memory_type_ = stored_type_.get();
  } else if (kind == H5T_INTEGER && bytes == 1 && bytes_can_mark_missing) {
    format_ = {data::Storage::kInt8, is_signed ? 0.0 : 128.0, !coding_.missing.empty()};
    memory_type_ = is_signed ? H5T_NATIVE_INT8 : H5T_NATIVE_UINT8;
  } else if (bytes <= (kind == H5T_FLOAT ? 4 : 2)) {
    format_ = {data::Storage::kFloat32};
    memory_type_ = H5T_NATIVE_FLOAT;
  } else {
    memory_type_ = H5T_NATIVE_DOUBLE;
  }
}

/// False, with no table, for what is no enumeration, for plain booleans, and for codes beyond a signed byte.
bool Hdf5Matrix::tabulate_levels() {
  const auto& levels = coding_.levels;
  const bool booleans = coding_.logical && levels.size() == 2 && levels[0].bytes[0] == 0 &&
                        levels[0].number == 0 && levels[1].bytes[0] == 1 && levels[1].number == 1;
  const auto too_large = [](const Hdf5Coding::Level& level) { return std::abs(level.number) > INT8_MAX; };
  if (levels.empty() || booleans || std::ranges::any_of(levels, too_large)) return false;
  value_of_byte_.assign(256, static_cast<std::byte>(kMissingByte));
  for (const Hdf5Coding::Level& level : levels) {
    if (std::isnan(level.number)) continue;
    value_of_byte_[static_cast<unsigned char>(level.bytes[0])] =
        static_cast<std::byte>(static_cast<std::int8_t>(level.number));
  }
  return true;
}

void Hdf5Matrix::find_raw_bytes() {
  const haddr_t offset = H5Dget_offset(array_.id());
  const auto stored = static_cast<Index>(H5Dget_storage_size(array_.id()));
  const Index bytes = array_.size() * data::entry_bytes(format_.storage);
  if (!chunk_.empty() || offset == HADDR_UNDEF || stored != bytes) return;
  if (H5Tequal(number_type(array_).get(), memory_type_) <= 0) return;
  owner_ = hdf5::Handle(H5Iget_file_id(array_.id()));  // another file, when the array is an external link
  void* handle = nullptr;
  if (H5Pget_driver(hdf5::Handle(H5Fget_access_plist(owner_.get())).get()) != H5FD_SEC2) return;
  if (H5Fget_vfd_handle(owner_.get(), H5P_DEFAULT, &handle) < 0) return;
  descriptor_ = *static_cast<int*>(handle);
  raw_offset_ = static_cast<Index>(offset);
}

Hdf5Matrix::Extent Hdf5Matrix::tile_extent(bool samples_first, Index tile_bytes) const {
  const Index entries = tile_bytes / data::entry_bytes(format_.storage);
  // Long along the file's rows, for few reads, yet deep enough to fill several cache lines of each column.
  const auto balanced = static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(4 * std::sqrt(entries))));
  Index across = std::min(shape()[1], samples_first ? balanced : entries);
  if (!chunk_.empty()) across = std::min(shape()[1], std::max(across / chunk_[1], Index{1}) * chunk_[1]);
  Index down = std::max(entries / across, Index{1});
  if (!chunk_.empty()) down = std::max(down / chunk_[0], Index{1}) * chunk_[0];
  down = std::min(down, shape()[0]);
  return samples_first ? Extent{down, across} : Extent{across, down};
}

Index Hdf5Matrix::read_rectangle(const hdf5::Rectangle& block, std::vector<std::byte>& buffer) const {
  constexpr Index kCacheLine = 64;
  const Index entry = data::entry_bytes(format_.storage);
  const Index row_bytes = shape()[1] * entry;
  const Index start = raw_offset_ + block.row * row_bytes + block.column * entry;
  const Index wanted_bytes = block.columns * entry;
  Index pitch = wanted_bytes;
  if (descriptor_ < 0) {
    buffer.resize(block.rows * pitch);
    array_.read(block, memory_type_, buffer.data());
  } else if (row_bytes <= 2 * wanted_bytes + kCacheLine && row_bytes - wanted_bytes <= 4096) {
    pitch = row_bytes;
    buffer.resize((block.rows - 1) * pitch + wanted_bytes);
    read_at(descriptor_, start, std::ssize(buffer), buffer.data(), array_.place());
  } else {
    // An odd number of cache lines, so that a column's entries do not all compete for one cache set.
    if (wanted_bytes > kCacheLine) pitch = ((wanted_bytes + kCacheLine - 1) / kCacheLine | 1) * kCacheLine;
    buffer.resize(block.rows * pitch);
    for (Index row = 0; row < block.rows; ++row) {
      read_at(descriptor_, start + row * row_bytes, wanted_bytes, &buffer[row * pitch], array_.place());
    }
  }
  recode(buffer);
  return pitch / entry;
}

void Hdf5Matrix::recode(std::vector<std::byte>& buffer) const {
  if (format_.shift != 0) {
    auto* bytes = reinterpret_cast<std::uint8_t*>(buffer.data());
    const Index count = std::ssize(buffer);
#pragma omp simd
    for (Index i = 0; i < count; ++i) bytes[i] ^= 0x80U;
  } else if (!value_of_byte_.empty()) {
    for (std::byte& entry : buffer) entry = value_of_byte_[std::to_integer<int>(entry)];
  } else if (format_.storage == data::Storage::kFloat32) {
    mark_missing_entries<float>(buffer, coding_.missing);
  } else if (format_.storage == data::Storage::kFloat64) {
    mark_missing_entries<double>(buffer, coding_.missing);
  }
}

bool Hdf5Matrix::holds_suspect(const std::vector<std::byte>& buffer) const {
  if (!coding_.suspect) return false;
  if (format_.storage == data::Storage::kInt8) {
    return std::memchr(buffer.data(), kMissingByte, buffer.size()) != nullptr;
  }
  const std::span values(reinterpret_cast<const float*>(buffer.data()), buffer.size() / sizeof(float));
  return std::ranges::find(values, static_cast<float>(*coding_.suspect)) != values.end();
}

bool Hdf5Matrix::read(std::span<const Index> wanted, bool samples_first, Index tile_bytes,
                      const TileSink& sink) const {
  const Index entry = data::entry_bytes(format_.storage);
  const Index rows = shape()[samples_first ? 0 : 1];
  const Index budget = chunk_.empty() ? tile_bytes : std::max(tile_bytes, Index{4} << 20);
  const Extent extent = tile_extent(samples_first, budget);
  // A chunk above the budget is read in slices, one after the other, so that it is decompressed once.
  const Index slice = std::clamp<Index>(4 * budget / (extent.rows * entry), 1, extent.columns);
  const Index column_bytes = !chunk_.empty() ? 0 : samples_first ? entry : rows * entry;
  std::vector<std::byte> buffer;
  std::vector<Index> offsets;
  bool met_suspect = false;
  for (Index first = 0, end = 0; first < std::ssize(wanted); first = end) {
    const Index reach = extent.columns - (chunk_.empty() ? 0 : wanted[first] % extent.columns);
    end = end_of_run(wanted, first, reach, column_bytes);
    for (Index row = 0; row < rows; row += extent.rows) {
      const Index height = std::min(extent.rows, rows - row);
      for (Index begin = first, stop = 0; begin < end; begin = stop) {
        stop = end_of_run(wanted.first(end), begin, slice, 0);
        const Index origin = wanted[begin];
        const Index width = wanted[stop - 1] - origin + 1;
        const Index pitch = read_rectangle(samples_first ? hdf5::Rectangle{row, origin, height, width}
                                                         : hdf5::Rectangle{origin, row, width, height},
                                           buffer);
        met_suspect = met_suspect || holds_suspect(buffer);
        offsets.resize(stop - begin);
        for (Index k = begin; k < stop; ++k)
          offsets[k - begin] = (wanted[k] - origin) * (samples_first ? 1 : pitch);
        sink({row, height, begin, offsets, samples_first ? pitch : 1, buffer.data()});
      }
    }
  }
  return met_suspect;
}

}  // namespace les::input
