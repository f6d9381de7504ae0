// Phenotype and covariate files: variables in a file of their own.

#include <fmt/format.h>

#include "les/input/samples/ids.hpp"
#include "les/input/samples/match.hpp"
#include "les/input/samples/subjects.hpp"
#include "les/input/text/headings.hpp"
#include "les/input/text/variables.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

/// The options for the header describe the data when that is text, and otherwise the first sample file.
text::Format sample_file_format(const std::string& path, const Source& source, const ReadOptions& options) {
  if (source.is_text || (!options.pheno_file.empty() && path != options.pheno_file))
    return {"", options.encoding};
  return {"", options.encoding, options.skip_rows, options.header_rows};
}

text::HeaderTest sample_header_test(const ReadOptions& options) {
  return [&options](const text::Cells& cells) {
    return std::ranges::any_of(cells, [&](std::string_view cell) {
      const std::string heading = text::clean(cell);
      return text::is_id_heading(heading) || text::is_one_of(heading, {"fid"}) ||
             std::ranges::count(options.id_columns, heading) > 0;
    });
  };
}

class SampleFile {
 public:
  /// Columns without a heading are called `prefix` and their number.
  SampleFile(const std::string& path, const std::string& prefix, Source& source, const ReadOptions& options,
             Notes& notes)
      : source_(source),
        format_(sample_file_format(path, source, options)),
        sheet_(path, format_, sample_header_test(options)),
        match_(match_samples(sheet_,
                             format_.header_rows ? std::optional(*format_.header_rows > 0) : std::nullopt,
                             source, options, notes)) {
    if (sheet_.assumed_windows_1252) note_assumed_encoding(path, notes);
    plink_headings_ = match_.has_header && sheet_.headed({"iid"}) != kAbsent;
    const bool fam_file = !match_.has_header && sheet_.width() == text::kPlinkLeadingColumns &&
                          text::fold(path).ends_with(".fam");
    for (Index c = 0; c < sheet_.width(); ++c) {
      const std::string heading =
          match_.has_header ? sheet_.columns[c][0] : fmt::format("{}{}", prefix, names_.size() + 1);
      if (std::ranges::count(match_.id_columns, c) > 0 || heading.empty() || text::is_id_heading(heading) ||
          text::is_one_of(heading, {"fid"})) {
        continue;
      }
      names_.push_back(heading);
      value_columns_.push_back(c);
      if (fam_file) fam_phenotype_ = names_.size() - 1;
    }
    if (names_.size() == 0) throw InputError(path + " has only sample ids; add a column of values");
  }

  [[nodiscard]] const std::string& path() const { return sheet_.path; }
  [[nodiscard]] const data::Names& names() const { return names_; }
  [[nodiscard]] Index find(const std::string& name) const {
    return NameIndex(names_, sheet_.path).find(name);
  }

  /// Whether a column names people, as PLINK's SID, PAT and MAT do, and so has no role unless it is given
  /// one.
  [[nodiscard]] bool identifies(Index which) const {
    const std::string name = names_[which];
    if (plink_headings_ && (name == "SID" || name == "PAT" || name == "MAT")) return true;
    if (holds_distinct_words(sheet_.columns[value_columns_[which]], match_.has_header ? 1 : 0)) return true;
    if (text::id_heading(name) < text::IdHeading::kOfAnything) return false;
    const IdCounts counts(ids(which));
    return counts.are_ids_under(name) &&
           (!counts.repeat() || text::id_heading(name) >= text::IdHeading::kMaybeOfPeople);
  }
  [[nodiscard]] Variable ids(Index which) const {
    const CellColumn column = cells(value_columns_[which], names_[which]);
    return read_ids(column.name, column.cells, column.place);
  }

  /// The first column that can be a phenotype, and is not `taken` for another role.
  [[nodiscard]] Index default_response(const std::vector<bool>& taken) const {
    if (fam_phenotype_ != kAbsent) return fam_phenotype_;
    const bool psam =
        plink_headings_ && (text::fold(sheet_.path).ends_with(".psam") || sheet_.headed({"pat"}) != kAbsent);
    for (Index which = 0; which < names_.size(); ++which) {
      const std::string name = names_[which];
      const bool is_id = text::is_fid_heading(name) && text::fold(name).ends_with("id");
      if (!taken[which] && !is_id && !identifies(which) && !(psam && name == "SEX")) return which;
    }
    return 0;
  }

  [[nodiscard]] JoinedFile described(bool drops_unlisted, bool has_response) const {
    JoinedFile file{sheet_.path, names_, {}, has_response};
    for (Index row = 0; drops_unlisted && row < source_.rows; ++row) {
      if (match_.rows[row] == kAbsent) file.unlisted_rows.push_back(row);
    }
    return file;
  }

  /// Missing for a sample that the file leaves out.
  [[nodiscard]] Variable variable(Index which, Holds holds, const Request& request, Notes& notes) const {
    const CellColumn column = cells(value_columns_[which], names_[which]);
    if (source_.is_from_plink() && NameIndex(column.cells, "").has_exactly("NONE")) {
      notes.push_back(
          fmt::format("{}: NONE in {} is missing, as in PLINK 2", sheet_.path, text::shown(names_[which])));
    }
    return read_variable(column, holds, request, notes);
  }

  /// A column of ids may be the one by which the rows were matched.
  [[nodiscard]] std::optional<Variable> find_variable(const Wanted& wanted, const Request& request,
                                                      Notes& notes) const {
    if (const Index which = find(wanted.name); which != kAbsent)
      return variable(which, wanted.holds, request, notes);
    if (wanted.holds != Holds::kIds || !match_.has_header) return std::nullopt;
    const Index column = sheet_.headed({text::fold(wanted.name)});
    if (column == kAbsent) return std::nullopt;
    return read_variable(cells(column, sheet_.columns[column][0]), wanted.holds, request, notes);
  }

 private:
  [[nodiscard]] CellColumn cells(Index column, const std::string& name) const {
    CellColumn own{name, {}, nullptr, sheet_.path, sheet_.layout.delimiter};
    std::vector<Index> lines;
    for (const Index row : match_.rows) {
      own.cells.push_back(row == kAbsent ? "" : sheet_.columns[column][row]);
      lines.push_back(row == kAbsent ? kAbsent : sheet_.lines[row]);
    }
    own.place = [&source = source_, path = sheet_.path, name = text::shown(name), lines,
                 cells = own.cells](Index row) {
      const std::string sample = source.sample_names.size() == 0 ? "" : text::shown(source.sample_names[row]);
      if (lines[row] == kAbsent) return fmt::format("{} has no row for sample {}, so {}", path, sample, name);
      const std::string cell = cells[row];
      return fmt::format(
          "{}, line {}{}, column {}{}", path, lines[row], sample.empty() ? "" : " (sample " + sample + ")",
          name, source.is_from_plink() && (cell == "-9" || cell == "NONE") ? " (PLINK's " + cell + ")" : "");
    };
    if (source_.is_from_plink()) own.missing_codes = {"-9", "NONE"};
    return own;
  }

  const Source& source_;
  text::Format format_;
  text::Sheet sheet_;
  SampleMatch match_;
  bool plink_headings_ = false;
  Index fam_phenotype_ = kAbsent;
  data::Names names_;
  std::vector<Index> value_columns_;
};

/// It hides what the data file has under that name.
void put_variable(Source& source, Variable variable) {
  std::erase_if(source.variables,
                [&](const Variable& old) { return text::fold(old.name) == text::fold(variable.name); });
  source.variables.push_back(std::move(variable));
}

/// Adds those of the covariates `names`, and of the row variables, that `file` has. False when it has none.
bool join_variables(Source& source, const SampleFile& file, const std::vector<std::string>& names,
                    const Request& request, Notes& notes) {
  std::vector<Wanted> wanted = request.row_columns();
  for (const std::string& name : names) wanted.push_back({name, Holds::kCovariate});
  bool has_any = false;
  for (const Wanted& column : wanted) {
    // The data's own ids serve all of its samples.
    const bool is_held =
        column.holds == Holds::kIds && std::ranges::count(source.variables, column.name, &Variable::name) > 0;
    std::optional<Variable> variable = is_held ? std::nullopt : file.find_variable(column, request, notes);
    has_any = has_any || variable;
    if (variable) put_variable(source, std::move(*variable));
  }
  for (Index which = 0; which < file.names().size(); ++which) {
    if (text::named_like_identifier(file.names()[which]) &&
        std::ranges::count(wanted, file.names()[which], &Wanted::name) == 0)
      warn_if_subjects(file.ids(which), file.path(), request, source, notes);
  }
  return has_any;
}

std::vector<std::string> row_column_names(const Request& request) {
  std::vector<std::string> names;
  for (const Wanted& column : request.row_columns()) names.push_back(column.name);
  return names;
}

void join_response(Source& source, const SampleFile& file, const Request& request, Notes& notes) {
  Index which = request.schema != nullptr || !request.options.response.empty()
                    ? file.find(request.response_names()[0])
                    : kAbsent;
  if (which == kAbsent && !request.options.response.empty()) {
    throw InputError(fmt::format("{} has no column {}; --response may be one of {}",
                                 request.options.pheno_file, text::shown(request.options.response),
                                 listed(file.names())));
  }
  if (which == kAbsent)
    which = file.default_response(text::fitting_any(file.names(), row_column_names(request)));
  Variable response = file.variable(which, Holds::kResponse, request, notes);
  if (source.is_from_plink()) mark_missing_phenotypes(response, request, notes);
  if (request.options.response.empty() && file.names().size() > 1) {
    notes.push_back(fmt::format("the response is {} of {}; --response names another",
                                text::shown(response.name), request.options.pheno_file));
  }
  source.response = response.name;
  source.skips_missing_response = true;
  put_variable(source, std::move(response));
}

/// All columns that have no other role.
std::vector<std::string> default_covariates(Source& source, const SampleFile& file, const Request& request,
                                            Notes& notes) {
  const ReadOptions& options = request.options;
  std::vector<std::string> other_roles = options.drop;
  for (const auto& [option, column] : options.row_columns) other_roles.push_back(column);
  for (const auto& [option, column] : source.row_columns) other_roles.push_back(column);
  other_roles.push_back(options.response.empty() ? source.response : options.response);
  const std::vector<bool> taken = text::fitting_any(file.names(), other_roles);
  std::vector<std::string> names;
  data::Names identifiers;
  for (Index which = 0; which < file.names().size(); ++which) {
    const bool identifier = !taken[which] && file.identifies(which);
    if (identifier) identifiers.push_back(file.names()[which]);
    (taken[which] || identifier ? source.set_aside : names).push_back(file.names()[which]);
  }
  if (identifiers.size() > 0) {
    notes.push_back(options.covariate_file +
                    ": taken as an identifier and not as a covariate: " + listed(identifiers));
  }
  return names;
}

}  // namespace

void join_sample_files(Source& source, Request& request, Notes& notes) {
  const ReadOptions& options = request.options;
  std::optional<SampleFile> phenotypes;
  std::optional<SampleFile> covariates;
  // New samples need no phenotypes, so the file may well be another set's.
  if (!options.pheno_file.empty() && !request.wanted().empty())
    phenotypes.emplace(options.pheno_file, "PHENO", source, options, notes);
  if (!options.covariate_file.empty())
    covariates.emplace(options.covariate_file, "COVAR", source, options, notes);
  if (covariates) request.expand_patterns(covariates->names());
  if (phenotypes) request.expand_patterns(phenotypes->names());
  std::vector<std::string> names = request.covariate_names();
  if (phenotypes) {
    join_variables(source, *phenotypes, names, request, notes);
    if (request.with_response) join_response(source, *phenotypes, request, notes);
    source.joined.push_back(phenotypes->described(request.with_response, true));
  }
  if (!covariates) return;
  if (request.is_training() && names.empty()) {
    names = default_covariates(source, *covariates, request, notes);
    source.unpenalized.insert(source.unpenalized.end(), names.begin(), names.end());
  }
  // A sample at the covariates' means would be adjusted for nothing. One that is only to be predicted may
  // stay.
  const bool is_used = join_variables(source, *covariates, names, request, notes);
  source.joined.push_back(covariates->described(is_used && request.with_response, false));
}

}  // namespace les::input
