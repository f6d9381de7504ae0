#pragma once

#include <string>
#include <vector>

#include "les/input/name_index.hpp"
#include "les/input/text/cells.hpp"
#include "les/input/variable.hpp"

/// The ids of samples and subjects: how they are known, and how they are compared between files.
namespace les::input {

/// Equal for the ways in which programs write one whole number: 100000, 100000.0, 1e+05 and 0100000.
std::string id_key(const std::string& id);

/// Finds ids in a list, which must outlive it.
class IdIndex {
 public:
  explicit IdIndex(const data::Names& ids) : ids_(ids), exact_(ids, ""), alike_(keys_, "") {}
  /// As NameIndex::find_all, or else the ids that are the same number.
  [[nodiscard]] std::vector<Index> find_all(const std::string& id) const;

 private:
  const data::Names& ids_;
  NameIndex exact_;
  mutable data::Names keys_;
  NameIndex alike_;
};

/// Ids from cleaned cells, of which those that spell a missing value have none.
text::Variable read_ids(std::string name, const data::Names& cells, text::Variable::Place place,
                        const text::MissingCodes& codes = {});
/// The same for PLINK's pairs, where an id holds only within its family.
text::Variable read_ids_in_families(std::string name, const data::Names& families, const data::Names& cells,
                                    text::Variable::Place place);

/// What a column would be, taken as ids.
struct IdCounts {
  /// More different values than a factor usually has.
  static constexpr Index kMany = 11;
  /// The most rows of a subject, on average, when little but the values says that they are ids.
  static constexpr Index kMostRowsOfOne = 10;

  explicit IdCounts(const text::Variable& ids);
  [[nodiscard]] bool repeat() const { return distinct < rows; }
  /// Whether its heading and its values together say that it names rows, or subjects of several rows.
  [[nodiscard]] bool are_ids_under(const std::string& heading) const;

  Index rows = 0;  ///< that have an id
  Index distinct = 0;
  bool has_fractions = false;
};

}  // namespace les::input
