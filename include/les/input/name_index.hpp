#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "les/data/names.hpp"
#include "les/parallel/counted.hpp"

namespace les::input {

inline constexpr Index kAbsent = -1;

data::Names to_names(const std::vector<std::string>& strings);
data::Names names_at(const data::Names& names, std::span<const Index> positions);
data::Names with_replaced(const data::Names& names, const std::map<Index, std::string>& replacements);
/// The first few, for a message.
std::string listed(const data::Names& names);

/// Finds positions in a list of names, which must outlive it. Costs nothing until the first look-up.
class NameIndex {
 public:
  /// `owner` is the file that messages name.
  NameIndex(const data::Names& names, std::string owner) : names_(names), owner_(std::move(owner)) {}

  /// All positions with this very name, or else with this name in another letter case.
  [[nodiscard]] std::vector<Index> find_all(const std::string& name) const;
  /// The only such position, or kAbsent. Throws InputError when there are several.
  [[nodiscard]] Index find(const std::string& name) const;
  /// Whether `name` has a * that stands for any text, since nothing is called so.
  [[nodiscard]] bool is_pattern(const std::string& name) const {
    return name.find('*') != std::string::npos && find_all(name).empty();
  }
  /// What a name or a pattern stands for. Throws InputError for a name that is ambiguous in its letter case.
  [[nodiscard]] std::vector<Index> find_fitting(const std::string& pattern) const;
  [[nodiscard]] bool has_exactly(const std::string& name) const { return !matches(name, false).empty(); }
  /// Which positions hold a name that occurs more than once.
  [[nodiscard]] std::vector<Index> repeated() const;

 private:
  using Hashes = std::vector<std::pair<std::size_t, Index>>;  ///< hashes and positions, sorted
  [[nodiscard]] std::string key(Index position, bool folded) const;
  [[nodiscard]] const Hashes& table(bool folded) const;
  [[nodiscard]] std::vector<Index> matches(const std::string& name, bool folded) const;

  const data::Names& names_;
  std::string owner_;
  mutable Hashes exact_;
  mutable Hashes folded_;
};

}  // namespace les::input
