#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "les/data/dataset.hpp"
#include "les/data/genome_map.hpp"
#include "les/data/stores/dense.hpp"
#include "les/model/family.hpp"
#include "les/parallel/team.hpp"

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
  std::string event_column;
  std::string offset_column;
  std::string case_label;  ///< which of two labels is the case, or the event
  std::string weights_column;
  std::vector<std::string> unpenalized;
  std::vector<std::string> factors;  ///< text: columns whose cells are levels, even when they are numbers
  std::string pheno_file;            ///< the response by sample id: for PLINK, or any data with sample names
  std::string covariate_file;  ///< likewise; all its columns are covariates, unless `unpenalized` names some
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
};

/// X's size, known before X is read.
struct DataShape {
  Index rows = 0;
  Index columns = 0;
  Index largest_group = 1;
  data::Footprint footprint = data::dense_footprint(data::Storage::kFloat64);
  Index holdout_column_bytes = 0;  ///< what the holdout set adds to each column
};

struct LoadedData {
  data::Dataset dataset;
  Missing missing = Missing::kError;  ///< the rule that was used, which an imported file may bring
  std::string weights_name{};         ///< empty when there are none

  data::Names sample_names;       ///< of the kept rows; none when the file has none
  std::vector<Index> kept_rows;   ///< each row's position among the file's rows
  Index rows_in_file = 0;         ///< before incomplete rows were dropped
  std::uint64_t fingerprint = 0;  ///< of all values, names and groups; the same on any number of ranks
  data::GenomeMap genome{};       ///< of the training data's features, on the first rank alone
};

/// Takes a sentence for the user.
using Notify = std::function<void(const std::string&)>;
/// Takes what is being done, and how much of it is done, up to 1.
using ShowFraction = std::function<void(const std::string&, double)>;

/// How a reader speaks to the user. Each part may be empty, and is called on the root rank only.
struct Reporter {
  Notify note = nullptr;  ///< what was assumed or skipped
  Notify warn = nullptr;  ///< what is suspicious
  ShowFraction progress = nullptr;
};

/// Given the shape, returns this rank's team, or throws on every rank. Collective over `world`.
using ChooseTeam = std::function<parallel::Team(const DataShape&)>;

/// Given the shape before any memory is spent on groups, with rows as an upper bound. May throw, but must not
/// communicate.
using CheckShape = std::function<void(const DataShape&)>;

/// Reads training data: each team gets all of it, and each rank its own columns. Collective over `world`;
/// every rank throws the same InputError.
LoadedData read_dataset(const parallel::Team& world, const ReadOptions& options,
                        const ChooseTeam& choose_team, const Reporter& reporter,
                        const CheckShape& check_shape = {});

/// Reads a holdout set, response included, with the schema, groups and partition of `training`. Collective.
LoadedData read_holdout(const parallel::Team& world, const ReadOptions& options,
                        const data::Dataset& training, const Reporter& reporter);

/// Reads rows to predict, on this rank alone: column j of x is feature `features[j]` of `schema`, and the
/// covariates and the offset are the schema's. The response, events, weights and groups stay empty.
LoadedData read_predictors(const ReadOptions& options, const data::Schema& schema,
                           const std::vector<Index>& features, const Reporter& reporter);

/// The same with the response, the events and the weights, for `options.family`.
LoadedData read_test_set(const ReadOptions& options, const data::Schema& schema,
                         const std::vector<Index>& features, const Reporter& reporter);

struct GivenFolds {
  std::vector<Index> ids;          ///< one a kept row, renumbered from 0
  std::vector<std::string> names;  ///< the file's label for each id

  template <class Archive>
  void fields(Archive& archive) {
    archive(ids, names);
  }
};
/// Not collective.
GivenFolds read_fold_ids(const std::string& path, const LoadedData& data, const Reporter& reporter = {});

/// One weight a group; NaN for a group that the file leaves out. Not collective.
std::vector<double> read_group_weights(const std::string& path, const data::Groups& groups,
                                       const Reporter& reporter);

/// Every file that `options` would have read, so that none is overwritten.
std::vector<std::string> input_files(const ReadOptions& options);

/// Writes the data to `output` in the layout that reads fastest, in bounded memory. Not collective.
void import_dataset(const ReadOptions& options, const std::string& output, const Reporter& reporter);

}  // namespace les::input
