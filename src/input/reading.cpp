#include "reading.hpp"

#include <cmath>
#include <utility>

#include "les/data/stores/packed.hpp"
#include "les/input/fingerprint.hpp"
#include "les/input/groups/grouping.hpp"
#include "les/input/samples/response.hpp"
#include "les/input/stores/filler.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

/// Rows that will be dropped count too.
Index holdout_column_bytes(const Request& training, const data::Schema& schema) {
  ReadOptions options = training.options;
  if (options.holdout_path.empty()) return 0;
  options.path = options.holdout_path;
  const std::vector<Index> all = first_indices(schema.features.size());
  Notes said_when_read;
  Request request{options, &schema, all, true, training.progress};
  const std::unique_ptr<Source> source = open_source(request, said_when_read);
  return std::llround(
      std::ceil(static_cast<double>(source->rows) * filler_for(*source).footprint(*source).held));
}

/// What a rank has learnt of its own columns.
struct OwnColumns {
  Index columns = 0;
  std::uint64_t hash = 0;
  MissingCounts missing_counts;
};

/// The first team's ranks come first, and hold each column once.
OwnColumns sum_over_first_team(const parallel::Team& world, const OwnColumns& mine, Index n_features) {
  OwnColumns total;
  for (const OwnColumns& one : world.all_gather(std::vector{mine})) {
    if (total.columns >= n_features) break;
    total.columns += one.columns;
    total.hash += one.hash;
    total.missing_counts.merge(one.missing_counts);
  }
  return total;
}

/// A .fam file of samples that are yet to be predicted has a column of phenotypes, but none in it.
void forget_empty_phenotypes(const Source& source, const ReadOptions& options, Selection& selection) {
  if (!selection.response || !options.response.empty() || source.fids.size() == 0) return;
  if (!std::ranges::all_of(selection.response->values, [](double value) { return std::isnan(value); }))
    return;
  selection.response.reset();
  std::erase_if(selection.row_variables, [](const Selection::Given& given) {
    return given.kind->need == RowVariable::Need::kOutcome;
  });
}

// Allele counts are fitted faster at 2 bits, from whatever file. Both forms are held for a moment: for
// floating-point data that takes less than its 8-bit copy would, but a large matrix of bytes has no such
// room. All ranks must hold one kind of store. Collective.
void pack_if_genotypes(const parallel::Team& world, std::shared_ptr<const data::ColumnStore>& x) {
  constexpr Index kMostBytes = Index{256} << 20;
  const bool has_room = x->bytes() <= kMostBytes || x->bytes() >= 4 * x->rows() * x->columns();
  std::optional<data::Genotypes> calls;
  world.agree([&] { calls = has_room ? data::as_genotypes(*x) : std::nullopt; });
  const bool all_have_calls = !world.any(!calls);
  if (all_have_calls && calls) x = data::make_packed_store(std::move(*calls));
}

}  // namespace

Reading::Reading(const parallel::Team& world, Request request, const CheckShape& check_shape,
                 bool needs_response)
    : world_(world), request_(std::move(request)) {
  if (!world.is_root()) request_.progress = nullptr;
  world.agree([&] {
    source_ = open_source(request_, notes_);
    selection_ = select_columns(*source_, request_, needs_response, notes_);
    if (!needs_response) forget_empty_phenotypes(*source_, request_.options, selection_);
    if (request_.is_training()) {
      holdout_column_bytes_ = holdout_column_bytes(request_, selection_.schema);
      if (check_shape) check_shape(shape_of(source_->rows));
      loaded_.dataset.groups =
          make_groups(given_membership(request_.options, *source_, notes_), *source_, selection_, notes_);
    }
    data::GenomeMap genome = std::exchange(selection_.genome, {});
    if (world.is_root()) loaded_.genome = std::move(genome);
    pick_rows(*source_, selection_, notes_);
  });
  if (selection_.missing == Missing::kDrop && source_->may_have_missing) drop_incomplete_rows();
}

DataShape Reading::shape() const {
  DataShape shape = shape_of(std::ssize(selection_.rows));
  const data::Groups& groups = loaded_.dataset.groups;
  for (Index k = 0; k < groups.size(); ++k)
    shape.largest_group = std::max(shape.largest_group, std::ssize(groups.members[k]));
  return shape;
}

DataShape Reading::shape_of(Index rows) const {
  return {rows, selection_.n_features, 1, filler_for(*source_).footprint(*source_), holdout_column_bytes_};
}

void Reading::drop_incomplete_rows() {
  Incomplete incomplete;
  world_.agree([&] { incomplete = incomplete_rows(*source_, selection_, world_.rank(), world_.size()); });
  world_.max(incomplete.rows);
  for (const MissingCounts& missing_counts :
       world_.all_gather(std::vector{std::exchange(incomplete.missing_counts, {})}))
    incomplete.missing_counts.merge(missing_counts);
  world_.agree([&] { drop_rows(*source_, incomplete, selection_, notes_); });
}

void Reading::code_variables(bool as_written) {
  world_.agree([&] {
    data::Dataset& data = loaded_.dataset;
    report_imputed_covariates(selection_, notes_);
    if (request_.is_training()) {
      data.schema = std::move(selection_.schema);
    } else {
      data.schema = *request_.schema;
    }
    static_cast<data::RowData&>(data) =
        code_rows({*source_, request_, selection_, data.schema.classes, notes_}, as_written);
    const std::vector<Index>& rows = selection_.rows;
    if (source_->sample_names.size() > 0) loaded_.sample_names = names_at(source_->sample_names, rows);
    if (source_->fids.size() > 0) loaded_.family_ids = names_at(source_->fids, rows);
    if (const Variable* subjects = selection_.find(kSubject)) loaded_.subject_ids = subjects->labels_at(rows);
    loaded_.kept_rows = rows;
    loaded_.rows_in_file = source_->rows;
    loaded_.missing = selection_.missing;
  });
}

void Reading::fill(std::span<const Index> features) {
  Filled filled;
  world_.agree([&] { filled = filler_for(*source_).fill(*source_, selection_, features); });
  data::Dataset& data = loaded_.dataset;
  data.x = std::move(filled.x);
  if (request_.is_training() && &filler_for(*source_) == &kDenseFiller) pack_if_genotypes(world_, data.x);
  const OwnColumns all = sum_over_first_team(world_, {data.x->columns(), filled.hash, filled.missing_counts},
                                             selection_.n_features);
  all.missing_counts.report_imputed(*source_, std::ssize(selection_.rows), notes_);
  loaded_.fingerprint = fingerprint(data, all.hash);
}

LoadedData Reading::finish(const Reporter& reporter) {
  if (world_.any(source_->met_suspect_value)) notes_.warn(source_->suspect_warning);
  if (world_.is_root()) notes_.tell(reporter);
  return std::move(loaded_);
}

}  // namespace les::input
