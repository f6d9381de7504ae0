#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "les/data/buffer.hpp"
#include "les/data/dense.hpp"

namespace les::solver {

/// The Gram matrix of a set of columns that changes slowly: only products with new columns are computed.
/// Each column keeps a slot, and the entries of a free slot are stale.
template <class T>
class GramCache {
 public:
  /// Returns, for each column of the set in turn, its products with the given few of them.
  using Products = std::function<std::vector<T>(std::span<const Index> few)>;

  /// Makes `ids`, which are rising, the set.
  void update(const std::vector<Index>& ids, const Products& products) {
    const std::vector<Index> fresh = reassign(ids);
    constexpr std::size_t kAtOnce = 64;
    for (std::size_t first = 0; first < fresh.size(); first += kAtOnce) {
      const auto few = std::span(fresh).subspan(first, std::min(kAtOnce, fresh.size() - first));
      const std::vector<T> values = products(few);
      for (std::size_t i = 0; i < ids.size(); ++i) {
        for (std::size_t k = 0; k < few.size(); ++k) {
          matrix()(slots_[few[k]], slots_[i]) = matrix()(slots_[i], slots_[few[k]]) =
              values[i * few.size() + k];
        }
      }
    }
  }

  /// The slot of the set's column i.
  [[nodiscard]] Index slot(Index i) const { return slots_[i]; }
  /// By slots.
  [[nodiscard]] data::dense::Submatrix<T> matrix() { return {entries_.data(), used_, used_, stride_}; }
  /// By places in the set.
  [[nodiscard]] T operator()(Index i, Index j) const { return entries_[slots_[i] + slots_[j] * stride_]; }

 private:
  /// Returns the places of the new columns.
  std::vector<Index> reassign(const std::vector<Index>& ids) {
    std::vector<Index> slots(ids.size());
    std::vector<Index> fresh;
    std::size_t old = 0;
    for (std::size_t i = 0; i < ids.size(); ++i) {
      while (old < ids_.size() && ids_[old] < ids[i]) free_.push_back(slots_[old++]);
      if (old < ids_.size() && ids_[old] == ids[i]) {
        slots[i] = slots_[old++];
      } else {
        fresh.push_back(static_cast<Index>(i));
      }
    }
    free_.insert(free_.end(), slots_.begin() + old, slots_.end());
    reserve(std::ssize(ids));
    for (const Index i : fresh) {
      slots[i] = free_.empty() ? used_++ : free_.back();
      if (!free_.empty()) free_.pop_back();
    }
    ids_ = ids;
    slots_ = std::move(slots);
    return fresh;
  }

  void reserve(Index count) {
    if (count <= stride_) return;
    const Index stride = data::padded(count + count / 4) + 16;  // not a power of two, for the caches' sake
    data::Buffer<T> larger(stride * stride);
    for (Index j = 0; j < used_; ++j) std::copy_n(&entries_[j * stride_], used_, &larger[j * stride]);
    entries_ = std::move(larger);
    stride_ = stride;
  }

  std::vector<Index> ids_;
  std::vector<Index> slots_;
  std::vector<Index> free_;
  data::Buffer<T> entries_;
  Index used_ = 0;
  Index stride_ = 0;
};

}  // namespace les::solver
