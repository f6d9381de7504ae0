#pragma once

#include <string>
#include <vector>

#include "les/input/text/cell_rows.hpp"

namespace les::text {

/// What the user said about the columns of a table that has a feature on each line.
struct ColumnChoice {
  std::vector<std::string> id;    ///< the first of these headings that the table has names the features
  std::vector<std::string> drop;  ///< headings or patterns; one that fits a feature leaves the columns alone
};

/// The names in a table that has a feature on each line, and which of its columns are samples.
struct FeatureRows {
  /// Takes one pass.
  FeatureRows(const CellRows& table, bool has_header, const ColumnChoice& choice,
              const PassProgress& progress);

  data::Names names;
  std::vector<Index> samples;      ///< rising
  std::vector<Index> annotations;  ///< columns of words among numbers, such as gene symbols
  Index name_column = 0;
  data::Names counted_alleles;  ///< of PLINK's .traw; else none
  data::Names other_alleles;
};

}  // namespace les::text
