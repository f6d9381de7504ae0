// Phenotype and covariate files: variables in a file of their own, matched to the data by sample id.

#include <fmt/format.h>

#include "les/io/input/source.hpp"
#include "les/io/text/table.hpp"
#include "les/parallel/error.hpp"

namespace les::io::input {
namespace {

bool is_id_heading(std::string_view cell) {
  return text::is_one_of(text::clean(cell), {"fid", "iid", "id", "sample", "sample_id", "sample_name"});
}

class SampleFile {
 public:
  /// Columns without a heading are called `prefix` and their number.
  SampleFile(const std::string& path, const std::string& prefix, const Source& source,
             const ReadOptions& options)
      : source_(source), options_(options), sheet_(path, options.encoding, [](const text::Cells& cells) {
          return std::ranges::any_of(cells, is_id_heading);
        }) {
    if (source.sample_names.size() == 0) {
      throw InputError(
          fmt::format("{} is matched by sample id, but {} has no sample names; add them", path, source.path));
    }
    find_ids();
    for (Index c = 0; c < sheet_.width(); ++c) {
      const std::string heading =
          has_header_ ? sheet_.columns[c][0] : fmt::format("{}{}", prefix, names_.size() + 1);
      if (c == id_ || c == family_ || heading.empty() || is_id_heading(heading) || (!has_header_ && c < id_))
        continue;
      names_.push_back(heading);
      value_columns_.push_back(c);
    }
    if (names_.size() == 0) throw InputError(path + " has only sample ids; add a column of values");
  }

  [[nodiscard]] const data::Names& names() const { return names_; }
  [[nodiscard]] Index find(const std::string& name) const {
    return NameIndex(names_, sheet_.path).find(name);
  }

  /// Missing for a sample that the file leaves out.
  [[nodiscard]] Variable variable(Index which, bool labels) const {
    const auto place = [&source = source_, path = sheet_.path, name = names_[which], lines = lines()](
                           Index, Index row) {
      const std::string sample = text::shown(source.sample_names[row]);
      if (lines[row] == kAbsent)
        return fmt::format("{} has no row for sample {}, so {}", path, sample, text::shown(name));
      return fmt::format("{}, line {} (sample {}), column {}", path, lines[row], sample, text::shown(name));
    };
    const data::Names& cells = sheet_.columns[value_columns_[which]];
    text::Survey survey({{.labels = labels, .keep = true}}, text::decimal_mark(options_.decimal), place);
    survey.run(sheet_.path, sheet_.layout.delimiter, [&] {
      for (Index row = 0; row < source_.rows; ++row)
        survey.add(0, row, rows_[row] == kAbsent ? "" : cells[rows_[row]]);
    });
    return survey.variable(0, names_[which]);
  }

 private:
  [[nodiscard]] std::vector<Index> lines() const {
    std::vector<Index> found;
    found.reserve(rows_.size());
    for (const Index row : rows_) found.push_back(row == kAbsent ? kAbsent : sheet_.lines[row]);
    return found;
  }

  /// Each sample's rows in the sheet, when its id is in the column `id`, and its family in `family`.
  [[nodiscard]] std::vector<std::vector<Index>> match(Index family, Index id) const {
    data::Names keys;
    for (Index row = 0; row < sheet_.rows(); ++row) {
      keys.push_back(family == kAbsent ? sheet_.columns[id][row]
                                       : sheet_.columns[family][row] + " " + sheet_.columns[id][row]);
    }
    const NameIndex index(keys, sheet_.path);
    const NameIndex samples(source_.sample_names, source_.path);
    std::vector<std::vector<Index>> found;
    for (Index s = 0; s < source_.rows; ++s) {
      const std::string name = source_.sample_names[s];
      found.push_back(index.find_all(family == kAbsent ? name : source_.families[s] + " " + name));
      // In another letter case, an id may be another sample's.
      std::erase_if(found.back(), [&](Index row) {
        return sheet_.columns[id][row] != name && samples.has_exactly(sheet_.columns[id][row]);
      });
    }
    return found;
  }

  void find_ids() {
    std::vector<std::pair<Index, Index>> candidates;
    const Index fid = sheet_.headed({"fid"});
    const Index iid = sheet_.headed({"iid"});
    const bool by_family = source_.families.size() > 0;
    if (by_family && iid != kAbsent && fid != kAbsent) candidates.emplace_back(fid, iid);
    if (by_family && iid == kAbsent && sheet_.width() > 2) candidates.emplace_back(0, 1);
    if (iid != kAbsent) candidates.emplace_back(kAbsent, iid);
    const Index headed_id = sheet_.headed({"id", "sample", "sample_id", "sample_name"});
    for (Index c = 0; c < sheet_.width() && iid == kAbsent; ++c) {
      if (headed_id == kAbsent || c == headed_id) candidates.emplace_back(kAbsent, c);
    }
    std::vector<std::vector<Index>> best;
    Index most = 0;
    for (const auto& [family, id] : candidates) {
      std::vector<std::vector<Index>> found = match(family, id);
      const Index matched = std::ranges::count_if(found, [](const auto& rows) { return !rows.empty(); });
      // Where the families agree at all, a row of another family is another sample.
      if (matched <= most || (most > 0 && family_ != kAbsent)) continue;
      std::tie(most, family_, id_, best) = std::tuple(matched, family, id, std::move(found));
    }
    if (most == 0) {
      throw InputError(
          fmt::format("none of the ids in {} is a sample of {}, whose ids are {}; use the same ids",
                      sheet_.path, source_.path, listed(source_.sample_names)));
    }
    take_rows(best);
    const auto is_value = [&](const data::Names& column) {
      return text::as_number(column[0]) || text::is_missing(column[0]);
    };
    const bool values_first = std::any_of(sheet_.columns.begin() + id_ + 1, sheet_.columns.end(), is_value);
    has_header_ = sheet_.layout.recognised || sheet_.columns[id_][0].empty() ||
                  (std::ranges::count(rows_, 0) == 0 && !values_first);
    if (!has_header_ && id_ == 0 && sheet_.width() > 2 && same_text(0, 1)) id_ = 1;
  }

  [[nodiscard]] bool same_text(Index first, Index second) const {
    for (Index row = 0; row < sheet_.rows(); ++row) {
      if (sheet_.columns[first][row] != sheet_.columns[second][row]) return false;
    }
    return true;
  }

  void take_rows(const std::vector<std::vector<Index>>& found) {
    std::vector<bool> taken(sheet_.rows());
    for (const std::vector<Index>& rows : found) {
      rows_.push_back(rows.empty() ? kAbsent : rows[0]);
      if (rows.empty()) continue;
      const std::string id = text::shown(sheet_.columns[id_][rows[0]]);
      if (rows.size() > 1) {
        throw InputError(fmt::format("{} repeats the sample {} of line {}; keep one row for each sample",
                                     sheet_.place(rows[1]), id, sheet_.lines[rows[0]]));
      }
      if (taken[rows[0]]) {
        throw InputError(
            fmt::format("{}: the id {} fits several samples of {}; give FID and IID, or unique ids",
                        sheet_.place(rows[0]), id, source_.path));
      }
      taken[rows[0]] = true;
    }
  }

  const Source& source_;
  const ReadOptions& options_;
  text::Sheet sheet_;
  Index family_ = kAbsent;
  Index id_ = kAbsent;
  bool has_header_ = false;
  std::vector<Index> rows_;  ///< each sample's in the sheet
  data::Names names_;
  std::vector<Index> value_columns_;
};

/// It hides what the data file has under that name.
void put_variable(Source& source, Variable variable) {
  std::erase_if(source.variables,
                [&](const Variable& old) { return text::fold(old.name) == text::fold(variable.name); });
  source.variables.push_back(std::move(variable));
}

/// Adds those of the covariates `names`, and the weights, that `file` has.
void join_covariates(Source& source, const SampleFile& file, std::vector<std::string> names,
                     const Request& request) {
  if (request.with_response && !request.options.weights_column.empty())
    names.push_back(request.options.weights_column);
  const data::Names forced = to_names(request.options.factors);
  for (const std::string& name : names) {
    const Index which = file.find(name);
    if (which == kAbsent) continue;
    const bool labels = request.schema != nullptr ? find_factor(request.schema->factors, name) != nullptr
                                                  : !NameIndex(forced, "--factors").find_all(name).empty();
    Variable variable = file.variable(which, labels);
    if (source.families.size() > 0) std::ranges::replace(variable.values, -9.0, text::kNaN);
    put_variable(source, std::move(variable));
  }
}

void join_response(Source& source, const SampleFile& file, const Request& request, Notes& notes) {
  Index which = request.schema != nullptr || !request.options.response.empty()
                    ? file.find(request.response_names()[0])
                    : 0;
  if (which == kAbsent && !request.options.response.empty()) {
    throw InputError(fmt::format("{} has no column {}; --response may be one of {}",
                                 request.options.pheno_file, text::shown(request.options.response),
                                 listed(file.names())));
  }
  which = std::max(which, Index{0});
  Variable response = file.variable(which, false);
  if (source.families.size() > 0 || source.counted_alleles.size() > 0)
    mark_missing_phenotypes(response, notes);
  if (request.options.response.empty() && file.names().size() > 1) {
    notes.push_back(fmt::format("the response is {} of {}; --response names another",
                                text::shown(response.name), request.options.pheno_file));
  }
  source.response = response.name;
  source.skips_missing_response = true;
  put_variable(source, std::move(response));
}

}  // namespace

void join_sample_files(Source& source, const Request& request, Notes& notes) {
  const ReadOptions& options = request.options;
  std::vector<std::string> names = request.covariate_names();
  if (!options.pheno_file.empty()) {
    const SampleFile file(options.pheno_file, "PHENO", source, options);
    join_covariates(source, file, names, request);
    if (request.with_response) join_response(source, file, request, notes);
  }
  if (options.covariate_file.empty()) return;
  const SampleFile file(options.covariate_file, "COVAR", source, options);
  if (request.schema == nullptr && names.empty()) {
    std::vector<std::string> other_roles = options.drop;
    other_roles.insert(other_roles.end(), {options.weights_column, source.response});
    const data::Names taken = to_names(other_roles);
    for (Index c = 0; c < file.names().size(); ++c) {
      (NameIndex(taken, "--drop").find_all(file.names()[c]).empty() ? names : source.set_aside)
          .push_back(file.names()[c]);
    }
    source.unpenalized.insert(source.unpenalized.end(), names.begin(), names.end());
  }
  join_covariates(source, file, names, request);
}

}  // namespace les::io::input
