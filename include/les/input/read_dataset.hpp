#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "les/data/dataset.hpp"
#include "les/data/genome_map.hpp"
#include "les/data/stores/dense.hpp"
#include "les/input/notes.hpp"
#include "les/input/read_options.hpp"
#include "les/model/family.hpp"
#include "les/parallel/team.hpp"

namespace les::input {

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

  data::Names sample_names;       ///< of the kept rows; none when the file has none
  data::Names family_ids{};       ///< likewise, PLINK's FID
  data::Names subject_ids{};      ///< likewise; empty where a row has none
  std::vector<Index> kept_rows;   ///< each row's position among the file's rows
  Index rows_in_file = 0;         ///< before incomplete rows were dropped
  std::uint64_t fingerprint = 0;  ///< of all values, names and groups; the same on any number of ranks
  data::GenomeMap genome{};       ///< of the training data's features, on the first rank alone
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
LoadedData read_holdout(const parallel::Team& world, ReadOptions options, const LoadedData& training,
                        const Reporter& reporter);

/// Reads rows to predict, on this rank alone: column j of x is feature `features[j]` of `schema`, and the
/// covariates and the offset are the schema's. The response, events, weights and groups stay empty.
LoadedData read_predictors(const ReadOptions& options, const data::Schema& schema,
                           const std::vector<Index>& features, const Reporter& reporter);

/// The same with the response, the events and the weights, for `options.family`.
LoadedData read_test_set(const ReadOptions& options, const data::Schema& schema,
                         const std::vector<Index>& features, const Reporter& reporter);

/// Every file that `options` would have read, so that none is overwritten.
std::vector<std::string> input_files(const ReadOptions& options);

/// Writes the data to `output` in the layout that reads fastest, in bounded memory. Not collective.
void import_dataset(const ReadOptions& options, const std::string& output, const Reporter& reporter);

}  // namespace les::input
