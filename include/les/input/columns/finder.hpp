#pragma once

#include <optional>
#include <vector>

#include "les/input/source.hpp"

namespace les::input {

/// Finds the columns for a name: its own, or a factor's indicators.
class ColumnFinder {
 public:
  explicit ColumnFinder(const Source& source);
  /// None for a name that is no column.
  [[nodiscard]] std::vector<Index> columns(const std::string& name) const;
  /// Whether `name` has a * that stands for any text, since nothing in the file is called so.
  [[nodiscard]] bool is_pattern(const std::string& name) const {
    return index_.is_pattern(name) && !is_set_aside(name);
  }
  /// The columns for a name or a pattern; nothing when it fits no name in the file, set aside or not.
  [[nodiscard]] std::optional<std::vector<Index>> fitting(const std::string& pattern) const;
  /// Whether the file has this name, though not as a column: a variable, an identifier or a dropped one.
  [[nodiscard]] bool is_set_aside(const std::string& name) const {
    return !aside_index_.find_all(name).empty();
  }
  /// Whether the file has this name in any role.
  [[nodiscard]] bool knows(const std::string& name) const {
    return !index_.find_all(name).empty() || is_set_aside(name) || !alias_index_.find_all(name).empty();
  }
  [[nodiscard]] const NameIndex& index() const { return index_; }

 private:
  const Source& source_;
  NameIndex index_;
  NameIndex alias_index_;
  data::Names factor_names_;
  NameIndex factor_index_;
  data::Names aside_names_;
  NameIndex aside_index_;
};

}  // namespace les::input
