#include "les/input/read_dataset.hpp"

#include "les/input/columns/stray_ids.hpp"
#include "les/input/samples/subjects.hpp"
#include "les/input/stores/filler.hpp"
#include "les/parallel/error.hpp"
#include "reading.hpp"

namespace les::input {
namespace {

LoadedData read_alone(const Request& request, const Reporter& reporter) {
  const parallel::Team self = parallel::Team::self();
  Reading reading(self, request);
  reading.code_variables();
  reading.fill(first_indices(std::ssize(request.features)));
  return reading.finish(reporter);
}

}  // namespace

LoadedData read_dataset(const parallel::Team& world, const ReadOptions& options,
                        const ChooseTeam& choose_team, const Reporter& reporter,
                        const CheckShape& check_shape) {
  Reading reading(world, {options, nullptr, {}, true, reporter.progress}, check_shape);
  world.agree([&] {
    if (reading.selection().rows.size() < 2)
      throw InputError(reading.source().path + " has only one usable row; a fit needs at least two");
  });
  reading.code_variables();
  const parallel::Team team = choose_team(reading.shape());
  data::Dataset& dataset = reading.loaded().dataset;
  world.agree([&] { dataset.partition = data::partition_groups(dataset.groups, team.rank(), team.size()); });
  reading.fill(dataset.partition.features);
  warn_of_stray_ids(world, dataset, options, reading.notes());
  return reading.finish(reporter);
}

LoadedData read_holdout(const parallel::Team& world, ReadOptions options, const LoadedData& training,
                        const Reporter& reporter) {
  const data::Dataset& trained = training.dataset;
  const std::vector<Index> all = first_indices(trained.n_features());
  options.missing = training.missing == Missing::kError && options.new_levels == NewLevels::kMissing
                        ? Missing::kMean
                        : training.missing;
  for (const RowVariable& kind : row_variables()) {
    const std::string column = trained.schema.column_for(kind.option);
    if (kind.need == RowVariable::Need::kOptional && !column.empty())
      options.row_columns.try_emplace(std::string(kind.option), column);
  }
  Reading reading(world, {options, &trained.schema, all, true, reporter.progress});
  reading.code_variables();
  reading.loaded().dataset.groups = trained.groups;
  reading.loaded().dataset.partition = trained.partition;
  reading.fill(trained.partition.features);
  warn_of_shared_subjects(training, reading.loaded(), options.path, reading.notes());
  return reading.finish(reporter);
}

LoadedData read_predictors(const ReadOptions& options, const data::Schema& schema,
                           const std::vector<Index>& features, const Reporter& reporter) {
  return read_alone({options, &schema, features, false, reporter.progress}, reporter);
}

LoadedData read_test_set(const ReadOptions& options, const data::Schema& schema,
                         const std::vector<Index>& features, const Reporter& reporter) {
  return read_alone({options, &schema, features, true, reporter.progress}, reporter);
}

std::vector<std::string> input_files(const ReadOptions& options) {
  std::vector<std::string> files = plink_files(options.path);
  files.insert(files.end(), {options.path, options.groups_file, options.pheno_file, options.covariate_file});
  std::erase(files, "");
  return files;
}

}  // namespace les::input
