#include "les/data/buffer.hpp"

#include <sys/mman.h>

#include <cstdlib>
#include <cstring>
#include <new>

namespace les::data {

std::shared_ptr<void> allocate_zeroed(std::size_t bytes) {
  constexpr std::size_t kCacheLine = 64;
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  if (bytes < kHugePage) {
    const std::size_t rounded = (bytes / kCacheLine + 1) * kCacheLine;
    void* memory = std::aligned_alloc(kCacheLine, rounded);
    if (memory == nullptr) throw std::bad_alloc();
    return {std::memset(memory, 0, rounded), std::free};
  }
  const std::size_t mapped = (bytes / kHugePage + 2) * kHugePage;
  void* mapping = mmap(nullptr, mapped, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  madvise(mapping, mapped, MADV_HUGEPAGE);  // first touch is three times faster
#endif
  void* aligned = mapping;
  std::size_t space = mapped;
  return {std::align(kHugePage, bytes, aligned, space),
          [mapping, mapped](void*) { munmap(mapping, mapped); }};
}

}  // namespace les::data
