#pragma once

#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace les::parallel {

/// Values as bytes, for messages and checkpoints. Numbers, strings and vectors are built in; a struct takes
/// part by listing its members: `template <class Archive> void fields(Archive& a) { a(x, y); }`.
class Packer {
 public:
  template <class... T>
  void operator()(const T&... values) {
    (put(values), ...);
  }
  template <class... T>
  void added_later(const T&... values) {
    (put(values), ...);
  }
  std::string bytes;

 private:
  template <class T>
  void put(const T& value) {
    if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>) {
      bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
    } else if constexpr (requires { value.size(), value.data(); }) {
      put(static_cast<std::uint64_t>(value.size()));
      if constexpr (std::is_arithmetic_v<typename T::value_type>) {
        bytes.append(reinterpret_cast<const char*>(value.data()), value.size() * sizeof(value[0]));
      } else {
        for (const auto& item : value) put(item);
      }
    } else {
      const_cast<T&>(value).fields(*this);  // one member list serves both directions
    }
  }
};

class Unpacker {
 public:
  explicit Unpacker(std::string_view bytes) : rest_(bytes) {}
  template <class... T>
  void operator()(T&... values) {
    (get(values), ...);
  }
  /// For the last members of a whole record, which those of an earlier release lack.
  template <class... T>
  void added_later(T&... values) {
    if (!rest_.empty()) (get(values), ...);
  }

 private:
  void require(std::size_t count) const {
    if (count > rest_.size()) throw std::runtime_error("a saved record is shorter than its contents");
  }
  void take(void* to, std::size_t count) {
    require(count);
    if (count > 0) std::memcpy(to, rest_.data(), count);
    rest_.remove_prefix(count);
  }
  template <class T>
  void get(T& value) {
    if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>) {
      take(&value, sizeof value);
    } else if constexpr (requires { value.size(), value.data(); }) {
      std::uint64_t count = 0;
      get(count);
      require(count);
      value.resize(count);
      if constexpr (std::is_arithmetic_v<typename T::value_type>) {
        take(value.data(), count * sizeof(value[0]));
      } else {
        for (auto& item : value) get(item);
      }
    } else {
      value.fields(*this);
    }
  }
  std::string_view rest_;
};

template <class T>
std::string pack(const T& value) {
  Packer packer;
  packer(value);
  return std::move(packer.bytes);
}

template <class T>
T unpack(std::string_view bytes) {
  T value{};
  Unpacker unpacker(bytes);
  unpacker(value);
  return value;
}

}  // namespace les::parallel
