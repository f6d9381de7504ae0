#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "les/data/genome_map.hpp"
#include "les/input/columns/factors.hpp"
#include "les/input/name_index.hpp"
#include "les/input/request.hpp"
#include "les/input/tile.hpp"

/// The steps behind read_dataset.hpp. A file of any format is opened as a Source; a Selection gives its
/// columns their roles and picks its rows; then a StoreFiller fills a column store, or an imported file.
namespace les::input {

using text::Variable;
class PackedCalls;
class Hdf5Sparse;

/// Named lists of a Source's columns. They may be empty, overlap or repeat a column.
struct Membership {
  data::Names names;
  data::Lists columns;
};

/// A phenotype or covariate file.
struct JoinedFile {
  std::string path;
  data::Names columns;
  std::vector<Index> unlisted_rows;  ///< samples that it lacks, and that are left out for that; rising
  bool has_response = false;
};

/// An open data file: numeric columns that are read in tiles, and everything else in memory. Not collective.
class Source {
 public:
  Source() = default;
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  virtual ~Source() = default;

  /// Hands all rows of the rising `wanted` columns to `sink`, in tiles of about `tile_bytes`.
  virtual void read(std::span<const Index> wanted, Index tile_bytes, const TileSink& sink) = 0;
  /// The same, with progress shown as `doing` and the file's name.
  void scan(const char* doing, std::span<const Index> wanted, Index tile_bytes, const TileSink& sink) {
    read(wanted, tile_bytes, with_progress(doing + (" " + path), std::ssize(wanted), sink));
  }
  /// Shows how much of all rows of `n_columns` columns `sink` has had.
  [[nodiscard]] TileSink with_progress(std::string stage, Index n_columns, const TileSink& sink) const;
  /// The file's own form of the columns, when it has one that is more compact than tiles; else null.
  [[nodiscard]] virtual const PackedCalls* packed_calls() const { return nullptr; }
  [[nodiscard]] virtual const Hdf5Sparse* sparse_entries() const { return nullptr; }
  /// Shows that `done` of the work, up to 1, is done, as scan does.
  void show_progress(const char* doing, double done) const {
    if (progress) progress(doing + (" " + path), done);
  }
  /// Where a value is written, for messages.
  [[nodiscard]] virtual std::string place(Index row, Index column) const = 0;
  /// The groups that the file itself gives.
  [[nodiscard]] virtual std::optional<Membership> membership() const { return std::nullopt; }
  /// The groups in a column of the file's table of features; nothing when it has no such table.
  [[nodiscard]] virtual std::optional<Membership> membership_in(const std::string& /*column*/) const {
    return std::nullopt;
  }
  /// The names that a pattern of covariates may fit. The first list in which it fits any is meant.
  [[nodiscard]] virtual std::vector<data::Names> covariate_choices() const { return {columns}; }
  /// Empty when the file declares none.
  [[nodiscard]] std::string column_for(std::string_view option) const {
    const auto found = row_columns.find(option);
    return found == row_columns.end() ? "" : found->second;
  }
  /// Whether PLINK's codes for missing phenotypes and covariates hold.
  [[nodiscard]] bool is_from_plink() const { return fids.size() > 0 || counted_alleles.size() > 0; }

  std::string path;
  ShowFraction progress;
  bool is_text = false;
  std::string hint;  ///< ends the message for a name that is not found, when the file may have been misread
  Index rows = 0;
  data::Names columns;
  /// None, or each column's name as the file has it: a SNP's id, or a name that repeats. It stands for all
  /// such.
  data::Names aliases;
  std::string layer;  ///< of AnnData; empty for X
  data::Names sample_names;
  data::Names fids;  ///< PLINK's FID
  TileFormat tile_format;
  bool may_have_missing = true;
  bool met_suspect_value = false;  ///< in the tiles read so far; then `suspect_warning` applies
  std::string suspect_warning;
  bool whole_rows = false;  ///< each tile has all wanted columns, since the file is read from start to end
  std::vector<data::Factor> factors;  ///< their indicators are among the columns or the variables
  data::Names counted_alleles;
  data::Names other_alleles;
  data::GenomeMap genome;

  std::vector<Variable> variables;       ///< of those requested, the ones that are not columns
  std::vector<std::string> set_aside;    ///< names in the file that are neither
  std::string response = "y";            ///< when none is named
  bool skips_missing_response = false;   ///< whatever --missing says, as PLINK does
  std::optional<Variable> repeated_ids;  ///< a column that looks like the ids of subjects
  std::vector<JoinedFile> joined;
  std::vector<std::string> ids_found;                   ///< the names of --id that some file has
  std::vector<std::string> unpenalized;                 ///< covariates that the file itself declares
  std::map<std::string_view, std::string> row_columns;  ///< likewise, by the row variables' options
  std::string case_label;                               ///< likewise
  std::string event_label;                              ///< likewise
  std::string imported_family;                          ///< the --family of its import; empty for the default
  bool imputes = false;                                 ///< it was imported with --missing mean
};

/// Opens DATA by its kind, and joins the phenotype and covariate files to it.
std::unique_ptr<Source> open_source(Request& request, Notes& notes);
std::unique_ptr<Source> open_text(const Request& request, Notes& notes);
std::unique_ptr<Source> open_hdf5(const Request& request, Notes& notes);
std::unique_ptr<Source> open_plink(const Request& request, Notes& notes);

[[noreturn]] void refuse_layer(const ReadOptions& options);
/// A column of an AnnData file's obs, as ids. Throws InputError for other data.
Variable read_obs_ids(const ReadOptions& options, const std::string& column);

/// The .bed, .bim and .fam files that `path` stands for; none when it is no PLINK file.
std::vector<std::string> plink_files(const std::string& path);
/// Reads -9, and 0 beside 1 and 2, as PLINK does: as missing. Among counts and times, 0 is itself.
void mark_missing_phenotypes(Variable& phenotype, const Request& request, Notes& notes);
/// Adds the variables of --pheno and --covariates, matched by sample id.
void join_sample_files(Source& source, Request& request, Notes& notes);

}  // namespace les::input
