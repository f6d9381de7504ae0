#pragma once

#include <unordered_map>
#include <vector>

#include "les/parallel/index.hpp"

namespace les::input {

/// Numbers labels by their first appearance.
template <class Label>
class Labeller {
 public:
  Index operator()(const Label& label) {
    if (!labels_.empty() && label == labels_[last_]) return last_;
    // While labels only rise, as they mostly do, each is new and millions of them need no map.
    if (!labels_.empty() && numbers_.empty() && label < labels_.back()) {
      for (Index k = 0; k < std::ssize(labels_); ++k) numbers_.emplace(labels_[k], k);
    }
    last_ = std::ssize(labels_);
    if (!numbers_.empty()) last_ = numbers_.try_emplace(label, last_).first->second;
    if (last_ == std::ssize(labels_)) labels_.push_back(label);
    return last_;
  }
  [[nodiscard]] const std::vector<Label>& labels() const { return labels_; }

 private:
  std::vector<Label> labels_;
  std::unordered_map<Label, Index> numbers_;
  Index last_ = 0;
};

}  // namespace les::input
