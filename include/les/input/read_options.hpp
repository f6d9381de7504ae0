#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "les/parallel/index.hpp"

namespace les::input {

enum class Missing : std::uint8_t { kError, kDrop, kMean };

/// What becomes of a level that the training data lacked.
enum class NewLevels : std::uint8_t { kError, kReference, kMissing };

/// Where the data is and how to read it. An empty string means that the option was not given.
struct ReadOptions {
  std::string path;
  std::string holdout_path;  ///< a holdout set that will be read next, and so counts in the DataShape
  std::string response;      ///< `y` by default; for PLINK, the first phenotype
  std::string groups_file;
  std::vector<std::string> drop;  ///< names, or patterns with *
  std::vector<std::string> keep;  ///< likewise: the only features, when there are any
  Missing missing = Missing::kError;
  std::string family = "gaussian";
  bool family_given = false;
  /// The columns of row_variables(), by their options, as in "weights".
  std::map<std::string, std::string, std::less<>> row_columns;
  std::string case_label;                ///< which of two labels is the case, or the event
  std::vector<std::string> unpenalized;  ///< names, or patterns
  std::vector<std::string> factors;      ///< text: columns whose cells are levels, even when they are numbers
  std::string pheno_file;      ///< the response by sample id: for PLINK, or any data with sample names
  std::string covariate_file;  ///< likewise; all its columns are covariates, unless `unpenalized` names some
  std::string layer;           ///< AnnData: the matrix that stands for X
  Index window = 0;            ///< PLINK: group the SNPs by windows of this many base pairs
  bool features_in_rows = false;           ///< text
  std::string delimiter;                   ///< text; detected by default
  std::string decimal;                     ///< likewise
  std::string encoding;                    ///< likewise
  std::optional<Index> skip_rows;          ///< text: lines above the header; detected by default
  std::optional<Index> header_rows;        ///< likewise, the rows of the header; 0 when there is none
  std::vector<std::string> missing_codes;  ///< text and sample files: further spellings of NA
  std::vector<std::string> id_columns;     ///< each file's ids are in the first of these that it has
  bool row_order = false;                  ///< sample files are matched by position, and not by id
  std::vector<std::string> references;     ///< as COLUMN=LEVEL
  NewLevels new_levels = NewLevels::kError;

  [[nodiscard]] std::string column_for(std::string_view option) const {
    const auto found = row_columns.find(option);
    return found == row_columns.end() ? "" : found->second;
  }
};

}  // namespace les::input
