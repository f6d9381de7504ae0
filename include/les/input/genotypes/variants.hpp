#pragma once

#include <functional>
#include <string>
#include <vector>

#include "les/input/source.hpp"
#include "les/input/text/records.hpp"

namespace les::input {

/// Calls `visit` with the cells and the line of each record of a .bim or .fam file, which has `fields` or
/// more.
void for_each_plink_record(const std::string& path, const std::string& encoding, Index fields,
                           const std::function<void(const text::Cells&, Index)>& visit);

/// The lines of a .bim file.
struct Variants {
  Variants(const std::string& bim, const ReadOptions& options);

  /// A name for each. It is the id, unless that is shared; in new data, it is what the training data called
  /// it.
  [[nodiscard]] data::Names names(const data::Schema* training, Notes& notes) const;

  data::Names ids;
  data::Names loci;  ///< CHR:POSITION
  data::GenomeMap genome;
  data::Names counted_alleles;
  data::Names other_alleles;
  std::vector<Index> excluded;  ///< by a negative position; rising
  std::vector<Index> windows;   ///< with --window, each one's among window_names, or kAbsent
  data::Names window_names;
  Index n_unplaced = 0;  ///< with --window, those that are in none

 private:
  void place_in_windows(Index window);
  /// The same for both orders of the alleles.
  [[nodiscard]] std::string name_by_position(Index variant) const;
  [[nodiscard]] std::string name_by_change(Index variant) const;
  [[nodiscard]] data::Names own_names(Notes& notes) const;
};

}  // namespace les::input
