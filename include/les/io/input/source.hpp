#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "les/io/input/name_index.hpp"
#include "les/io/input/notes.hpp"
#include "les/io/input/tile.hpp"
#include "les/io/read_dataset.hpp"
#include "les/io/text/survey.hpp"

/// The steps behind read_dataset.hpp. A file of any format is opened as a Source; a Selection gives its
/// columns their roles and picks its rows; then its tiles fill a Matrix, or an imported file.
namespace les::io::input {

using text::Variable;

/// What the caller will ask of a Source, so that text is parsed once.
struct Request {
  const ReadOptions& options;
  /// The training data's, when this data must match it.
  const data::Schema* schema = nullptr;
  /// With a schema, those of its features that are needed.
  std::span<const Index> features;
  bool with_response = true;

  /// The response's possible names, the likeliest first.
  [[nodiscard]] std::vector<std::string> response_names() const;
  /// The covariates' names; for a factor, that of its column.
  [[nodiscard]] std::vector<std::string> covariate_names() const;
  /// All of these and the weights' column.
  [[nodiscard]] std::vector<std::string> variable_names() const;
};

/// Named lists of a Source's columns. They may be empty, overlap or repeat a column.
struct Membership {
  data::Names names;
  data::Lists columns;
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
  /// Where a value is written, for messages.
  [[nodiscard]] virtual std::string place(Index row, Index column) const;
  /// The groups that the file itself gives.
  [[nodiscard]] virtual std::optional<Membership> membership() const { return std::nullopt; }

  std::string path;
  Index rows = 0;
  data::Names columns;
  data::Names sample_names;
  data::Names families;  ///< PLINK's FID
  Encoding encoding;
  bool may_have_missing = true;
  bool met_suspect_value = false;  ///< in the tiles read so far; then `suspect_warning` applies
  std::string suspect_warning;
  bool whole_rows = false;  ///< each tile has all wanted columns, since the file is read from start to end
  std::vector<data::Factor> factors;  ///< their indicators are among the columns or the variables
  data::Names counted_alleles;
  data::Names other_alleles;

  std::vector<Variable> variables;       ///< of those requested, the ones that are not columns
  std::vector<std::string> set_aside;    ///< names in the file that are neither
  std::string response = "y";            ///< when none is named
  bool skips_missing_response = false;   ///< whatever --missing says, as PLINK does
  std::vector<std::string> unpenalized;  ///< covariates that the file itself declares
  std::string weights;                   ///< likewise
  std::string case_label;                ///< likewise
  bool imputes = false;                  ///< it was imported with --missing mean
};

/// Opens DATA by its kind, and joins the phenotype and covariate files to it.
std::unique_ptr<Source> open_source(const Request& request, Notes& notes);
std::unique_ptr<Source> open_text(const Request& request, Notes& notes);
std::unique_ptr<Source> open_hdf5(const Request& request, Notes& notes);
std::unique_ptr<Source> open_plink(const Request& request, Notes& notes);

/// The .bed, .bim and .fam files that `path` stands for; none when it is no PLINK file.
std::vector<std::string> plink_files(const std::string& path);
/// Reads -9, and 0 beside 1 and 2, as PLINK does: as missing.
void mark_missing_phenotypes(Variable& phenotype, Notes& notes);
/// Adds the variables of --pheno and --covariates, matched by sample id.
void join_sample_files(Source& source, const Request& request, Notes& notes);

std::string indicator_name(const data::Factor& factor, Index level);
/// The factor of this column, in any letter case; else null.
const data::Factor* find_factor(const std::vector<data::Factor>& factors, const std::string& column);
/// The position of `level` in the training data's `factor`. Throws InputError, naming `place`, for a new one.
Index known_level(const data::Factor& factor, const std::string& level,
                  const std::function<std::string()>& place);

}  // namespace les::io::input
