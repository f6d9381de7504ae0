#include "les/input/stores/filler.hpp"

#include <array>
#include <numeric>

namespace les::input {

const StoreFiller& filler_for(const Source& source) {
  // The first that suits; the last suits all.
  static constexpr std::array kFillers{&kPackedFiller, &kSparseFiller, &kDenseFiller};
  return **std::ranges::find_if(kFillers, [&](const StoreFiller* filler) { return filler->suits(source); });
}

FileOrder::FileOrder(const Selection& selection, std::span<const Index> features)
    : local(first_indices(std::ssize(features))), columns(features.size()) {
  const auto column = [&](Index j) { return selection.column(features[j]); };
  if (!std::ranges::is_sorted(local, {}, column)) std::ranges::sort(local, {}, column);
  std::ranges::transform(local, columns.begin(), column);
}

std::vector<Index> first_indices(Index count) {
  std::vector<Index> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

}  // namespace les::input
