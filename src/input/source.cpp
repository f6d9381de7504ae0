#include "les/input/source.hpp"

#include <fmt/format.h>

#include <filesystem>
#include <unordered_map>

#include "les/files/hdf5.hpp"
#include "les/input/text/lines.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

void refuse_other_genotype_files(const std::string& path) {
  const std::string name = text::fold(path);
  if (name.ends_with(".bed.gz") || name.ends_with(".bim.gz") || name.ends_with(".fam.gz")) {
    throw InputError(path +
                     " is gzipped, but each rank must find its own SNPs in the .bed file; unpack the .bed, "
                     ".bim and .fam files with gunzip");
  }
  const std::string stem = std::filesystem::path(path).replace_extension();
  if (name.ends_with(".pgen") || name.ends_with(".pvar"))
    throw InputError(fmt::format(
        "{} is in PLINK 2's own format; convert it with plink2 --pfile {} --make-bed", path, stem));
  if (name.ends_with(".ped") && std::filesystem::exists(stem + ".map"))
    throw InputError(
        fmt::format("{} is in PLINK's text format; convert it with plink --file {} --make-bed", path, stem));
}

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
    text::require_file(options.path);
    refuse_other_genotype_files(options.path);
  }
  const bool hdf5 = !plink && hdf5::is_hdf5(options.path);
  if (request.schema == nullptr) {
    if (options.window != 0 && !plink) {
      throw InputError("--window needs the positions in a PLINK .bim file; give --groups for " +
                       options.path);
    }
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

}  // namespace

std::vector<std::string> Request::response_names() const {
  if (!options.response.empty()) return {options.response};
  if (schema != nullptr) return {schema->response, "y"};
  return {"y"};
}

std::vector<std::string> Request::covariate_names() const {
  if (schema == nullptr) return options.unpenalized;
  std::unordered_map<std::string, std::string> column_of_indicator;
  for (const data::Factor& factor : schema->factors) {
    for (Index level = 1; level < std::ssize(factor.levels); ++level) {
      column_of_indicator[indicator_name(factor, level)] = factor.column;
    }
  }
  std::vector<std::string> names;
  for (Index c = 0; c < schema->covariates.size(); ++c) {
    const auto factor = column_of_indicator.find(schema->covariates[c]);
    const std::string name = factor == column_of_indicator.end() ? schema->covariates[c] : factor->second;
    if (names.empty() || names.back() != name) names.push_back(name);
  }
  return names;
}

std::string Request::event_name() const {
  if (!needs_events()) return "";
  return options.event_column.empty() && schema != nullptr ? schema->event : options.event_column;
}

std::string Request::offset_name() const {
  return options.offset_column.empty() && schema != nullptr ? schema->offset : options.offset_column;
}

std::vector<std::string> Request::companion_names() const {
  std::vector<std::string> names{with_response ? options.weights_column : "", event_name(), offset_name()};
  std::erase(names, "");
  return names;
}

std::vector<std::string> Request::variable_names() const {
  std::vector<std::string> names = covariate_names();
  if (with_response) {
    for (const std::string& name : response_names()) names.push_back(name);
  }
  for (const std::string& name : companion_names()) names.push_back(name);
  return names;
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

std::unique_ptr<Source> open_source(const Request& request, Notes& notes) {
  std::unique_ptr<Source> source = open_by_kind(request, notes);
  if (source->rows == 0) throw InputError(source->path + " has no rows of data");
  source->progress = request.progress;
  join_sample_files(*source, request, notes);
  for (const std::string& name : request.options.id_columns) {
    if (request.schema != nullptr || std::ranges::count(source->ids_found, name) > 0) continue;
    throw InputError(
        fmt::format("--id names {}, but no text file that was given has such a column; check the name{}",
                    text::shown(name), source->hint));
  }
  return source;
}

}  // namespace les::input
