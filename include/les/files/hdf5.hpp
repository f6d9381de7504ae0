#pragma once

#include <hdf5.h>

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "les/data/names.hpp"

/// HDF5 through its default driver: nothing here is collective, and any number of ranks may read one file.
/// A failed read throws InputError and a failed write throws Error, each naming the file and the object.
namespace les::hdf5 {

/// Owns one identifier of any kind.
class Handle {
 public:
  explicit Handle(hid_t id = H5I_INVALID_HID) : id_(id) {}
  Handle(Handle&& other) noexcept : id_(other.release()) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  [[nodiscard]] hid_t get() const { return id_; }
  hid_t release() { return std::exchange(id_, H5I_INVALID_HID); }

 private:
  hid_t id_;
};

template <class T>
concept Number = std::is_arithmetic_v<T> && !std::is_same_v<T, bool>;

template <Number T>
hid_t native_type() {
  constexpr bool kSigned = std::is_signed_v<T>;
  if constexpr (std::is_floating_point_v<T>) return sizeof(T) == 4 ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE;
  if constexpr (sizeof(T) == 1) return kSigned ? H5T_NATIVE_INT8 : H5T_NATIVE_UINT8;
  if constexpr (sizeof(T) == 2) return kSigned ? H5T_NATIVE_INT16 : H5T_NATIVE_UINT16;
  if constexpr (sizeof(T) == 4) return kSigned ? H5T_NATIVE_INT32 : H5T_NATIVE_UINT32;
  return kSigned ? H5T_NATIVE_INT64 : H5T_NATIVE_UINT64;
}

/// An array's extents; none for a scalar.
using Shape = std::vector<Index>;

/// A rectangle within a matrix.
struct Rectangle {
  Index row = 0;
  Index column = 0;
  Index rows = 0;
  Index columns = 0;
};

/// An open HDF5 dataset. It must not outlive its File.
class Array {
 public:
  [[nodiscard]] hid_t id() const { return handle_.get(); }
  /// As in "data.h5: /X", for messages.
  [[nodiscard]] const std::string& place() const { return place_; }
  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] Index size() const;
  [[nodiscard]] Handle type() const { return Handle(H5Dget_type(id())); }

  /// Throws InputError when values that lie in other files are gone. False when some entries were never
  /// written, and read as the fill value.
  [[nodiscard]] bool check_storage() const;

  /// All entries, converted to the memory type `type`.
  void read(hid_t type, void* values) const;
  /// Part of a matrix, row after row.
  void read(const Rectangle& part, hid_t type, void* values) const;
  void write(const Rectangle& part, hid_t type, const void* values) const;
  /// Part of a vector.
  void read(Index first, Index count, hid_t type, void* values) const;
  /// For a vector from File::create_growing.
  void append(Index count, hid_t type, const void* values);

 private:
  friend class File;
  Array(Handle handle, std::string place);
  [[nodiscard]] std::pair<Handle, Handle> select(const Shape& first, const Shape& extents) const;

  Handle handle_;
  std::string place_;
  Shape shape_;
};

/// Objects are named by their paths, such as "/path/coef/data". Writing one makes its groups.
class File {
 public:
  static File open(const std::string& path);
  /// Messages call the file `shown_name`, since `path` is usually a temporary one. End with close().
  static File create(const std::string& path, const std::string& shown_name);
  /// Throws unless everything was written. The destructor closes too, but cannot tell.
  void close();

  [[nodiscard]] hid_t id() const { return handle_.get(); }
  [[nodiscard]] const std::string& name() const { return name_; }
  /// Throws InputError for a link whose target is gone.
  [[nodiscard]] bool has(const std::string& object) const;
  [[nodiscard]] bool has_group(const std::string& object) const;
  /// The names within a group, in alphabetical order.
  [[nodiscard]] std::vector<std::string> children(const std::string& group) const;
  /// `cache_bytes`, when given, is the room for decompressed chunks.
  [[nodiscard]] Array array(const std::string& object, Index cache_bytes = 0) const;

  /// An array of any shape and numeric type, flattened.
  template <Number T>
  [[nodiscard]] std::vector<T> read(const std::string& object) const {
    const Array source = array(object);
    std::vector<T> values(source.size());
    source.read(native_type<T>(), values.data());
    return values;
  }
  template <Number T>
  [[nodiscard]] T read_scalar(const std::string& object) const {
    T value{};
    scalar(object).read(native_type<T>(), &value);
    return value;
  }
  /// Strings of fixed or variable length, or MATLAB's character arrays and cells of them.
  [[nodiscard]] data::Names read_names(const std::string& object) const;
  [[nodiscard]] std::vector<std::string> read_strings(const std::string& object) const;
  /// Nothing when `object` lacks the attribute.
  [[nodiscard]] std::optional<std::string> text_attribute(const std::string& key,
                                                          const std::string& object = "/") const;
  template <Number T>
  [[nodiscard]] std::optional<T> attribute(const std::string& key, const std::string& object = "/") const {
    T value{};
    return read_attribute(key, object, native_type<T>(), &value) ? std::optional(value) : std::nullopt;
  }

  /// An attribute of several whole numbers; empty when `object` lacks it.
  [[nodiscard]] Shape shape_attribute(const std::string& key, const std::string& object) const;

  /// A contiguous array, to be filled a rectangle at a time.
  Array create_array(const std::string& object, hid_t type, const Shape& shape);
  /// An empty vector, to be appended to.
  Array create_growing(const std::string& object, hid_t type, Index chunk_entries);
  template <Number T>
  void write(const std::string& object, std::span<const T> values) {
    write_array(object, native_type<T>(), {std::ssize(values)}, values.data());
  }
  template <Number T>
  void write(const std::string& object, const std::vector<T>& values) {
    write(object, std::span<const T>(values));
  }
  template <Number T>
  void write_scalar(const std::string& object, T value) {
    write_array(object, native_type<T>(), {}, &value);
  }
  void write(const std::string& object, const data::Names& names);
  void write(const std::string& object, const std::vector<std::string>& strings);
  /// `object` must exist.
  void set_attribute(const std::string& key, const std::string& text, const std::string& object = "/");
  template <Number T>
  void set_attribute(const std::string& key, T value, const std::string& object = "/") {
    write_attribute(key, object, native_type<T>(), &value);
  }

  void set_shape_attribute(const std::string& key, const Shape& shape, const std::string& object);

 private:
  File(Handle handle, std::string name) : handle_(std::move(handle)), name_(std::move(name)) {}
  [[nodiscard]] std::string place(const std::string& object) const { return name_ + ": " + object; }
  void refuse_broken_link(const std::string& object) const;
  [[nodiscard]] Array scalar(const std::string& object) const;
  [[nodiscard]] Handle open_attribute(const std::string& key, const std::string& object) const;
  bool read_attribute(const std::string& key, const std::string& object, hid_t type, void* value) const;
  void write_attribute(const std::string& key, const std::string& object, hid_t type, const void* value,
                       const Shape& shape = {});
  Array create_dataset(const std::string& object, hid_t type, const Handle& space, const Handle& creation);
  void write_array(const std::string& object, hid_t type, const Shape& shape, const void* values);

  Handle handle_;
  std::string name_;
};

/// Lets arrays with h5py's "lzf" compression be read.
void register_lzf();
/// Before each read, so that a chunk that expands to the wrong size counts as damaged wherever that shows.
void prepare_lzf_for(hid_t dataset);
/// The bytes written to `out`, or 0 when `in` is damaged or `out` too small.
std::size_t expand_lzf(std::span<const unsigned char> in, std::span<unsigned char> out);

/// Whether `path` is a file with HDF5's signature.
bool is_hdf5(const std::string& path);

/// Throws InputError, with the library's reason, when `status` is negative.
void check_read(std::int64_t status, const std::string& place);

}  // namespace les::hdf5
