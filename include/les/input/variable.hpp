#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "les/data/names.hpp"

namespace les::text {

/// A column held whole: a response, a row variable or a covariate.
struct Variable {
  using Place = std::function<std::string(Index row)>;

  std::string name;
  std::vector<double> values;       ///< NaN where missing
  std::vector<std::string> levels;  ///< of a text column; its values index them
  Place place;                      ///< where a row's value is written, for messages

  /// Each different id is a level, and an empty one is missing.
  static Variable of_ids(std::string name, const data::Names& ids, Place place);

  /// The word or number that `value` stands for; empty when it is missing.
  [[nodiscard]] std::string label(double value) const;
  [[nodiscard]] std::vector<double> at(std::span<const Index> rows) const;
  [[nodiscard]] data::Names labels_at(std::span<const Index> rows) const;
};

}  // namespace les::text
