#include "les/input/source.hpp"

#include <fmt/format.h>

#include "les/files/hdf5.hpp"
#include "les/input/foreign_formats.hpp"
#include "les/input/samples/subjects.hpp"
#include "les/input/text/headings.hpp"
#include "les/input/text/lines.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

/// For HDF5 and PLINK data, they can still serve a phenotype or covariate file.
void refuse_text_options(const ReadOptions& options, bool plink) {
  const bool sample_files = !options.pheno_file.empty() || !options.covariate_file.empty();
  for (const auto& [option, idle] :
       {std::pair("--features-in-rows", options.features_in_rows),
        {"--factors", !options.factors.empty() && !sample_files},
        {"--skip-rows", options.skip_rows && !sample_files},
        {options.header_rows == 0 ? "--no-header" : "--header-rows", options.header_rows && !sample_files},
        {"--na", !options.missing_codes.empty() && !sample_files && !plink}}) {
    if (idle)
      throw InputError(
          fmt::format("{} is for text files, and {} is none; leave it out", option, options.path));
  }
}

std::unique_ptr<Source> open_by_kind(const Request& request, Notes& notes) {
  const ReadOptions& options = request.options;
  const bool plink = !plink_files(options.path).empty();
  if (!plink) {
    refuse_foreign_path(options.path);
    text::require_file(options.path);
  }
  const bool hdf5 = !plink && hdf5::is_hdf5(options.path);
  if (request.schema == nullptr) {
    if (options.window != 0 && !plink) {
      throw InputError("--window needs the positions in a PLINK .bim file; give --groups for " +
                       options.path);
    }
    if (!options.layer.empty() && !hdf5) refuse_layer(options);
    if (plink || hdf5) refuse_text_options(options, plink);
  }
  if (plink) return open_plink(request, notes);
  if (hdf5) return open_hdf5(request, notes);
  const std::string name = text::fold(options.path);
  if (name.ends_with(".h5") || name.ends_with(".hdf5") || name.ends_with(".h5ad")) {
    throw InputError(options.path + " is not an HDF5 file, or is cut short; if it is text, name it .csv");
  }
  return open_text(request, notes);
}

/// A pattern of covariates that fits the data's own columns is known only once the data is open, so it is
/// then opened again.
std::unique_ptr<Source> open_joined(Request& request, Notes& notes) {
  const Notes before = notes;
  std::unique_ptr<Source> source = open_by_kind(request, notes);
  if (source->rows == 0) throw InputError(source->path + " has no rows of data");
  source->progress = request.progress;
  add_plink_ids(*source, request);
  join_sample_files(*source, request, notes);
  bool has_expanded = false;
  if (request.is_training() && std::ranges::any_of(request.unpenalized, text::has_wildcard)) {
    for (const data::Names& names : source->covariate_choices())
      has_expanded = request.expand_patterns(names) || has_expanded;
  }
  if (!has_expanded) return source;
  source.reset();
  notes = before;
  return open_joined(request, notes);
}

}  // namespace

void refuse_layer(const ReadOptions& options) {
  throw InputError(fmt::format("--layer is for AnnData files, and {} is none; leave it out", options.path));
}

TileSink Source::with_progress(std::string stage, Index n_columns, const TileSink& sink) const {
  if (!progress) return sink;
  return [this, sink, stage = std::move(stage), total = rows * n_columns,
          done = Index{0}](const Tile& tile) mutable {
    sink(tile);
    done += tile.rows * tile.columns();
    progress(stage, static_cast<double>(done) / static_cast<double>(total));
  };
}

std::unique_ptr<Source> open_source(Request& request, Notes& notes) {
  std::unique_ptr<Source> source = open_joined(request, notes);
  if (request.unpenalized != request.options.unpenalized) {
    notes.push_back(fmt::format("--unpenalized stands for {}: {}",
                                counted(std::ssize(request.unpenalized), "column"),
                                listed(to_names(request.unpenalized))));
  }
  for (const std::string& name : request.options.id_columns) {
    if (request.schema != nullptr || std::ranges::count(source->ids_found, name) > 0) continue;
    throw InputError(
        fmt::format("--id names {}, but no text file that was given has such a column; check the name{}",
                    text::shown(name), source->hint));
  }
  return source;
}

}  // namespace les::input
