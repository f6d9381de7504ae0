#pragma once

#include <cstddef>
#include <memory>

#include "les/parallel/index.hpp"

namespace les::data {

/// Columns are padded with zeros to a multiple of this many rows, so that kernels need no remainder loops.
inline constexpr Index kRowBlock = 64;
constexpr Index padded(Index rows) {
  return (rows + kRowBlock - 1) / kRowBlock * kRowBlock;
}

/// Zeroed memory on a cache line. A large block takes huge pages, and only as they are touched.
std::shared_ptr<void> allocate_zeroed(std::size_t bytes);

/// A fixed-size array from allocate_zeroed.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index size) : memory_(allocate_zeroed(size * sizeof(T))), size_(size) {}
  Buffer(Buffer&&) noexcept = default;
  Buffer& operator=(Buffer&&) noexcept = default;

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] T* data() { return static_cast<T*>(memory_.get()); }
  [[nodiscard]] const T* data() const { return static_cast<const T*>(memory_.get()); }
  T& operator[](Index i) { return data()[i]; }
  const T& operator[](Index i) const { return data()[i]; }
  T* begin() { return data(); }
  T* end() { return data() + size_; }
  [[nodiscard]] const T* begin() const { return data(); }
  [[nodiscard]] const T* end() const { return data() + size_; }

 private:
  std::shared_ptr<void> memory_;
  Index size_ = 0;
};

}  // namespace les::data
