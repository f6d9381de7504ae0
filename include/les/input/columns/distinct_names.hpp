#pragma once

#include <string>

#include "les/data/names.hpp"
#include "les/input/notes.hpp"

namespace les::input {

/// Names made to differ: a name's later copies become NAME#2, NAME#3 and so on, and a blank one is `unnamed`.
class DistinctNames {
 public:
  /// `written` must outlive it. With `trained`, a name is changed only where the training data had just as
  /// many copies. `needed` are names that must stand for one column, so that their copies stay, to be
  /// refused.
  DistinctNames(const data::Names& written, const data::Names* trained,
                const std::vector<std::string>& needed = {});

  [[nodiscard]] bool differ() const { return changed_.size() > 0; }
  [[nodiscard]] const data::Names& names() const { return differ() ? names_ : written_; }
  /// The names, with a note on those that were changed. `noun` is what each stands for.
  [[nodiscard]] data::Names noted(const std::string& path, const char* noun, Notes& notes) const;

 private:
  const data::Names& written_;
  data::Names names_;
  data::Names changed_;
};

}  // namespace les::input
