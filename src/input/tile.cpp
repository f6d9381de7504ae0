#include "les/input/tile.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "les/parallel/error.hpp"

namespace les::input {

Index end_of_run(std::span<const Index> columns, Index first, Index width, Index column_bytes) {
  constexpr Index kCheaperThanARead = 8192;
  Index end = first + 1;
  while (end < std::ssize(columns) && columns[end] - columns[first] < width &&
         (columns[end] - columns[end - 1] - 1) * column_bytes <= kCheaperThanARead) {
    ++end;
  }
  return end;
}

void read_at(int descriptor, Index offset, Index bytes, void* to, const std::string& path) {
  for (Index done = 0; done < bytes;) {
    const ssize_t count = pread(descriptor, static_cast<char*>(to) + done, bytes - done, offset + done);
    if (count == 0) throw InputError(path + " is truncated; copy or write it again");
    if (count < 0 && errno != EINTR)
      throw InputError(fmt::format("cannot read {}: {}", path, std::strerror(errno)));
    if (count > 0) done += count;
  }
}

}  // namespace les::input
