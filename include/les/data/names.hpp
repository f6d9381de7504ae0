#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "les/parallel/index.hpp"

namespace les::data {

/// A list of names in one block of memory, since there may be millions.
class Names {
 public:
  Names() = default;
  /// PREFIX1, PREFIX2, ..., which take no memory.
  static Names numbered(std::string prefix, Index count) {
    Names names;
    names.text_ = std::move(prefix);
    names.numbered_ = count;
    return names;
  }

  /// Not for a numbered list.
  void push_back(std::string_view name) {
    text_.append(name);
    ends_.push_back(std::ssize(text_));
  }
  [[nodiscard]] Index size() const { return numbered_ + std::ssize(ends_); }
  [[nodiscard]] bool is_numbered() const { return numbered_ > 0; }
  [[nodiscard]] std::string operator[](Index i) const {
    if (is_numbered()) return text_ + std::to_string(i + 1);
    const Index begin = i == 0 ? 0 : ends_[i - 1];
    return text_.substr(begin, ends_[i] - begin);
  }

  template <class Archive>
  void fields(Archive& archive) {
    archive(text_, ends_, numbered_);
  }

 private:
  std::string text_;
  std::vector<Index> ends_;
  Index numbered_ = 0;
};

}  // namespace les::data
