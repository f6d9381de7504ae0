#include "les/input/read_dataset.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <cmath>
#include <utility>

#include "les/input/groups/grouping.hpp"
#include "les/input/samples/response.hpp"
#include "les/input/stores/filler.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

/// A checksum of anything that parallel::Packer takes, made without a copy.
class Checksum {
 public:
  template <class... T>
  void operator()(const T&... values) {
    (add(values), ...);
  }
  [[nodiscard]] std::uint64_t value() const { return state_; }

 private:
  template <class T>
  void add(const T& item) {
    if constexpr (std::is_arithmetic_v<T>) {
      state_ = mix_bits(state_ ^ static_cast<std::uint64_t>(item));
    } else if constexpr (requires { item.data(); }) {
      add(item.size());
      if constexpr (std::is_arithmetic_v<typename T::value_type>) {
        add(crc32_z(0, reinterpret_cast<const Bytef*>(item.data()), item.size() * sizeof(item[0])));
      } else {
        for (const auto& one : item) add(one);
      }
    } else {
      const_cast<T&>(item).fields(*this);
    }
  }
  std::uint64_t state_ = 0;
};

/// Rows that will be dropped count too.
Index holdout_column_bytes(const Request& training, const data::Schema& schema) {
  ReadOptions options = training.options;
  if (options.holdout_path.empty()) return 0;
  options.path = options.holdout_path;
  const std::vector<Index> all = first_indices(schema.features.size());
  Notes said_when_read;
  const std::unique_ptr<Source> source =
      open_source({options, &schema, all, true, training.progress}, said_when_read);
  return std::llround(
      std::ceil(static_cast<double>(source->rows) * filler_for(*source).footprint(*source).held));
}

/// What a rank has learnt of its own columns.
struct OwnColumns {
  Index columns = 0;
  std::uint64_t hash = 0;
  MissingCounts missing_counts;
};

ShowFraction progress_on_root(const parallel::Team& world, const Reporter& reporter) {
  return world.is_root() ? reporter.progress : nullptr;
}

/// The steps that training, holdout and new data share. Each is collective over `world`.
class Reading {
 public:
  Reading(const parallel::Team& world, const Request& request, const CheckShape& check_shape)
      : world_(world) {
    world.agree([&] {
      source_ = open_source(request, notes_);
      selection_ = select_columns(*source_, request, true, notes_);
      if (request.schema == nullptr) {
        holdout_column_bytes_ = holdout_column_bytes(request, selection_.schema);
        if (check_shape) check_shape(shape_of(source_->rows));
        groups_ =
            make_groups(given_membership(request.options, *source_, notes_), *source_, selection_, notes_);
      }
      if (request.schema == nullptr && world.is_root()) loaded_.genome = std::move(selection_.genome);
      selection_.genome = {};
      pick_rows(*source_, selection_, notes_);
    });
    if (selection_.missing == Missing::kDrop && source_->may_have_missing) drop_incomplete_rows();
    world.agree([&] { take_variables(request); });
  }

  [[nodiscard]] data::Dataset& dataset() { return loaded_.dataset; }

  [[nodiscard]] DataShape shape() const {
    DataShape shape = shape_of(std::ssize(selection_.rows));
    const data::Groups& groups = loaded_.dataset.groups;
    for (Index k = 0; k < groups.size(); ++k)
      shape.largest_group = std::max(shape.largest_group, std::ssize(groups.members[k]));
    return shape;
  }

  /// Reads the selection's `features` as this rank's columns.
  LoadedData finish(std::span<const Index> features, const Reporter& reporter) {
    Filled filled;
    world_.agree([&] { filled = filler_for(*source_).fill(*source_, selection_, features); });
    data::Dataset& data = dataset();
    data.x = std::move(filled.x);
    const OwnColumns all = sum_over_first_team({data.x->columns(), filled.hash, filled.missing_counts});
    all.missing_counts.report_imputed(*source_, std::ssize(selection_.rows), notes_);
    report_imputed_covariates(selection_, notes_);
    Checksum checksum;
    checksum(all.hash, static_cast<Index>(data.x->shift()), data.schema, data.groups, data.y, data.weights,
             data.covariates);
    // Only when present, so that other data keeps the fingerprint that its checkpoints hold.
    if (!data.events.empty() || !data.offsets.empty()) checksum(data.events, data.offsets);
    loaded_.fingerprint = checksum.value();
    loaded_.kept_rows = std::move(selection_.rows);
    if (world_.any(source_->met_suspect_value)) notes_.warn(source_->suspect_warning);
    if (world_.is_root()) notes_.tell(reporter);
    return std::move(loaded_);
  }

 private:
  [[nodiscard]] DataShape shape_of(Index rows) const {
    return {rows, selection_.n_features, 1, filler_for(*source_).footprint(*source_), holdout_column_bytes_};
  }

  void drop_incomplete_rows() {
    Incomplete incomplete;
    world_.agree([&] { incomplete = incomplete_rows(*source_, selection_, world_.rank(), world_.size()); });
    world_.max(incomplete.rows);
    for (const MissingCounts& missing_counts :
         world_.all_gather(std::vector{std::exchange(incomplete.missing_counts, {})}))
      incomplete.missing_counts.merge(missing_counts);
    world_.agree([&] { drop_rows(*source_, incomplete, selection_, notes_); });
  }

  void take_variables(const Request& request) {
    const std::vector<Index>& rows = selection_.rows;
    if (request.schema == nullptr && rows.size() < 2) {
      throw InputError(source_->path + " has only one usable row; a fit needs at least two");
    }
    data::Dataset& data = dataset();
    if (request.schema == nullptr) {
      data.schema = std::move(selection_.schema);
    } else {
      data.schema = *request.schema;
    }
    data.groups = std::move(groups_);
    CodedResponse response = code_response(*source_, selection_, request, data.schema.classes, notes_);
    data.y = std::move(response.y);
    data.events = std::move(response.events);
    if (selection_.offset) data.offsets = at_rows(*selection_.offset, rows);
    if (selection_.weights) data.weights = at_rows(*selection_.weights, rows);
    for (const Variable& covariate : selection_.covariates)
      data.covariates.push_back(at_rows(covariate, rows));
    if (source_->sample_names.size() > 0) loaded_.sample_names = names_at(source_->sample_names, rows);
    loaded_.rows_in_file = source_->rows;
    loaded_.missing = selection_.missing;
    if (selection_.weights) loaded_.weights_name = selection_.weights->name;
  }

  /// The first team's ranks come first, and hold each column once.
  [[nodiscard]] OwnColumns sum_over_first_team(const OwnColumns& mine) const {
    OwnColumns total;
    for (const OwnColumns& one : world_.all_gather(std::vector{mine})) {
      if (total.columns >= selection_.n_features) break;
      total.columns += one.columns;
      total.hash += one.hash;
      total.missing_counts.merge(one.missing_counts);
    }
    return total;
  }

  const parallel::Team& world_;
  Notes notes_;
  std::unique_ptr<Source> source_;
  Selection selection_;
  data::Groups groups_;
  LoadedData loaded_;
  Index holdout_column_bytes_ = 0;
};

LoadedData read_alone(const Request& request, const Reporter& reporter) {
  const parallel::Team self = parallel::Team::self();
  return Reading(self, request, {}).finish(first_indices(std::ssize(request.features)), reporter);
}

}  // namespace

LoadedData read_dataset(const parallel::Team& world, const ReadOptions& options,
                        const ChooseTeam& choose_team, const Reporter& reporter,
                        const CheckShape& check_shape) {
  Reading reading(world, {options, nullptr, {}, true, progress_on_root(world, reporter)}, check_shape);
  const parallel::Team team = choose_team(reading.shape());
  data::Dataset& dataset = reading.dataset();
  world.agree([&] { dataset.partition = data::partition_groups(dataset.groups, team.rank(), team.size()); });
  return reading.finish(dataset.partition.features, reporter);
}

LoadedData read_holdout(const parallel::Team& world, const ReadOptions& options,
                        const data::Dataset& training, const Reporter& reporter) {
  const std::vector<Index> all = first_indices(training.n_features());
  ReadOptions lenient = options;
  if (options.new_levels == NewLevels::kMissing && options.missing == Missing::kError)
    lenient.missing = Missing::kMean;
  Reading reading(world, {lenient, &training.schema, all, true, progress_on_root(world, reporter)}, {});
  reading.dataset().groups = training.groups;
  reading.dataset().partition = training.partition;
  return reading.finish(training.partition.features, reporter);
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
