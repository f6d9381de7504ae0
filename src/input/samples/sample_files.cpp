// Phenotype and covariate files: variables in a file of their own.

#include <fmt/format.h>

#include "les/input/samples/match.hpp"
#include "les/input/text/headings.hpp"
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
        options_(options),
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

  [[nodiscard]] const data::Names& names() const { return names_; }
  [[nodiscard]] Index find(const std::string& name) const {
    return NameIndex(names_, sheet_.path).find(name);
  }

  /// Whether a column names people, as PLINK's SID, PAT and MAT do, and so has no role unless it is given
  /// one.
  [[nodiscard]] bool identifies(Index which) const {
    const std::string name = names_[which];
    return (plink_headings_ && (name == "SID" || name == "PAT" || name == "MAT")) ||
           holds_distinct_words(sheet_.columns[value_columns_[which]], match_.has_header ? 1 : 0);
  }

  /// The first column that can be a phenotype, and is not `taken` for another role.
  [[nodiscard]] Index default_response(const std::vector<bool>& taken) const {
    if (fam_phenotype_ != kAbsent) return fam_phenotype_;
    const bool psam =
        plink_headings_ && (text::fold(sheet_.path).ends_with(".psam") || sheet_.headed({"pat"}) != kAbsent);
    for (Index which = 0; which < names_.size(); ++which) {
      const std::string name = names_[which];
      const bool is_id = (text::is_fid_heading(name) && text::fold(name).ends_with("id")) ||
                         (text::named_like_identifier(name) &&
                          !distinct_whole_numbers(sheet_.columns[value_columns_[which]], 1).empty());
      if (!taken[which] && !is_id && !identifies(which) && !(psam && name == "SEX")) return which;
    }
    return 0;
  }

  [[nodiscard]] std::vector<Index> unlisted_rows() const {
    std::vector<Index> rows;
    for (Index row = 0; row < source_.rows; ++row) {
      if (match_.rows[row] == kAbsent) rows.push_back(row);
    }
    return rows;
  }

  /// Missing for a sample that the file leaves out.
  [[nodiscard]] Variable variable(Index which, text::Census::Plan plan, Notes& notes) const {
    const data::Names& cells = sheet_.columns[value_columns_[which]];
    const auto place = [&source = source_, path = sheet_.path, name = text::shown(names_[which]),
                        lines = sheet_.lines, rows = match_.rows, cells](Index, Index row) {
      const std::string sample = source.sample_names.size() == 0 ? "" : text::shown(source.sample_names[row]);
      if (rows[row] == kAbsent) return fmt::format("{} has no row for sample {}, so {}", path, sample, name);
      const std::string cell = cells[rows[row]];
      return fmt::format(
          "{}, line {}{}, column {}{}", path, lines[rows[row]],
          sample.empty() ? "" : " (sample " + sample + ")", name,
          source.is_from_plink() && (cell == "-9" || cell == "NONE") ? " (PLINK's " + cell + ")" : "");
    };
    std::vector<std::string> codes = options_.missing_codes;
    if (source_.is_from_plink()) {
      codes.insert(codes.end(), {"-9", "NONE"});
      if (NameIndex(cells, "").has_exactly("NONE")) {
        notes.push_back(
            fmt::format("{}: NONE in {} is missing, as in PLINK 2", sheet_.path, text::shown(names_[which])));
      }
    }
    plan.keep = true;
    text::Census census({plan}, text::decimal_mark(options_.decimal), place,
                        text::MissingCodes(std::move(codes)));
    census.run(sheet_.path, sheet_.layout.delimiter, [&] {
      for (Index row = 0; row < source_.rows; ++row)
        census.add(0, row, match_.rows[row] == kAbsent ? "" : cells[match_.rows[row]]);
    });
    return census.variable(0, names_[which]);
  }

 private:
  const Source& source_;
  const ReadOptions& options_;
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

/// Which of `names` one of `patterns` stands for.
std::vector<bool> named_by_any(const data::Names& names, const std::vector<std::string>& patterns) {
  std::vector<bool> named(names.size());
  for (const std::string& pattern : patterns) {
    for (const Index which : text::positions_fitting(names, pattern)) named[which] = true;
  }
  return named;
}

/// Adds those of the covariates `names`, and of the weights, events and offset, that `file` has.
void join_covariates(Source& source, const SampleFile& file, std::vector<std::string> names,
                     const Request& request, Notes& notes) {
  const std::vector<std::string> companions = request.companion_names();
  names.insert(names.end(), companions.begin(), companions.end());
  const std::vector<bool> forced = named_by_any(file.names(), request.options.factors);
  for (const std::string& name : names) {
    const Index which = file.find(name);
    if (which == kAbsent) continue;
    const bool labels =
        request.schema != nullptr ? find_factor(request.schema->factors, name) != nullptr : forced[which];
    const bool needed = std::ranges::count(companions, name) > 0;
    put_variable(source, file.variable(which, {.labels = labels, .needed = needed}, notes));
  }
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
  if (which == kAbsent) which = file.default_response(named_by_any(file.names(), request.companion_names()));
  Variable response = file.variable(which, {.needed = true}, notes);
  if (source.is_from_plink()) mark_missing_phenotypes(response, request, notes);
  if (request.options.response.empty() && file.names().size() > 1) {
    notes.push_back(fmt::format("the response is {} of {}; --response names another",
                                text::shown(response.name), request.options.pheno_file));
  }
  source.response = response.name;
  source.skips_missing_response = true;
  source.unlisted_rows = file.unlisted_rows();
  put_variable(source, std::move(response));
}

/// All columns that have no other role.
std::vector<std::string> default_covariates(Source& source, const SampleFile& file,
                                            const ReadOptions& options, Notes& notes) {
  std::vector<std::string> other_roles = options.drop;
  other_roles.insert(other_roles.end(),
                     {options.weights_column, options.event_column, options.offset_column, source.event,
                      source.offset, options.response.empty() ? source.response : options.response});
  const std::vector<bool> taken = named_by_any(file.names(), other_roles);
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

void join_sample_files(Source& source, const Request& request, Notes& notes) {
  const ReadOptions& options = request.options;
  std::vector<std::string> names = request.covariate_names();
  // New samples need no phenotypes, so the file may well be another set's.
  if (!options.pheno_file.empty() && !request.variable_names().empty()) {
    const SampleFile file(options.pheno_file, "PHENO", source, options, notes);
    join_covariates(source, file, names, request, notes);
    if (request.with_response) join_response(source, file, request, notes);
  }
  if (options.covariate_file.empty()) return;
  const SampleFile file(options.covariate_file, "COVAR", source, options, notes);
  if (request.schema == nullptr && names.empty()) {
    names = default_covariates(source, file, options, notes);
    source.unpenalized.insert(source.unpenalized.end(), names.begin(), names.end());
  }
  join_covariates(source, file, names, request, notes);
}

}  // namespace les::input
