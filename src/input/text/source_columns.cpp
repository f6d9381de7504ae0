// Opening a text file: which of its columns are features, factors, variables and identifiers.

#include <fmt/format.h>

#include <numeric>

#include "les/input/columns/distinct_names.hpp"
#include "les/input/limits.hpp"
#include "les/input/samples/ids.hpp"
#include "les/input/samples/subjects.hpp"
#include "les/input/text/geo.hpp"
#include "les/input/text/headings.hpp"
#include "les/input/text/source.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

using Kind = text::Census::Kind;

text::OrientedCells open_cells(const Request& request) {
  const ReadOptions& options = request.options;
  text::PassProgress progress;
  if (request.progress) {
    progress = [show = request.progress, stage = "scanning " + options.path](double done) {
      show(stage, done);
    };
  }
  return {options.path,
          {options.delimiter, options.encoding, options.skip_rows, options.header_rows},
          options.features_in_rows ? std::optional(text::ColumnChoice{options.id_columns, options.drop})
                                   : std::nullopt,
          header_test(request),
          std::move(progress)};
}

/// A blank heading before the first name or after the last is no feature's: it is that of row names, or a
/// slip.
data::Names distinct_names(const text::OrientedCells& oriented, const Request& request, Notes& notes) {
  const data::Names& written = oriented.variables();
  Index first = 0;
  Index end = written.size();
  while (!oriented.transposed() && first < end && written[first].empty()) ++first;
  while (!oriented.transposed() && first < end && written[end - 1].empty()) --end;
  std::vector<Index> inner(end - first);
  std::iota(inner.begin(), inner.end(), first);
  const data::Names named = names_at(written, inner);
  const DistinctNames distinct(named, request.is_training() ? nullptr : &request.schema->features,
                               request.wanted_names());
  if (!distinct.differ()) return written;
  const data::Names renamed = distinct.noted(request.options.path, "column", notes);
  data::Names names;
  for (Index v = 0; v < written.size(); ++v) names.push_back(v >= first && v < end ? renamed[v - first] : "");
  return names;
}

}  // namespace

TextSource::TextSource(const Request& request, Notes& notes)
    : oriented_(open_cells(request)),
      geo_names_(read_geo_columns(request.options)),
      names_(distinct_names(oriented_, request, notes)),
      roles_(oriented_, names_, geo_names_, request),
      codes_(missing_codes(request.options)) {
  const ReadOptions& options = request.options;
  const bool training = request.schema == nullptr;
  path = options.path;
  is_text = true;
  hint = layout_hint();
  ids_found = roles_.ids_found;
  take_census(options);
  read_id_cells();

  tile_format = {data::Storage::kInt8, 0, true};
  for (Index v = 0; v < names_.size(); ++v) {
    const Role role = roles_.roles[v];
    if (role == Role::kVariable) {
      variables.push_back(census_->variable(v, names_[v]));
    } else if (training) {
      code_training_column(v, options, notes);
    } else if (role == Role::kFeature) {
      code_matching_column(v, options.new_levels, notes);
    } else if (holds_identifiers(v)) {
      identifiers_.push_back(v);
    }
  }
  for (Index c = 0; oriented_.transposed() && oriented_.has_header() && c < oriented_.table().layout().width;
       ++c) {
    if (!std::ranges::binary_search(oriented_.feature_rows().samples, c))
      set_aside.push_back(oriented_.table().first_record()[c]);
  }
  may_have_missing = census_->has_missing() || options.new_levels == NewLevels::kMissing;
  whole_rows = !oriented_.transposed();
  for (const Index v : roles_.wanted_ids) variables.push_back(ids_in(v));
  read_sample_names();
  if (training) find_repeated_ids();
  id_cells_.clear();
  add_geo_variables(request, notes);
  apply_plink_conventions(request, notes);
  if (training) describe_columns(notes);
  if (!training && !oriented_.has_header() && !oriented_.transposed())
    require_trained_columns(*request.schema, notes);
  if (!options.header_rows) warn_of_doubtful_header(notes);
  describe_text(options, notes);
}

data::Names TextSource::read_geo_columns(const ReadOptions& options) {
  sample_names = oriented_.sample_names();
  if (sample_names.size() > 0)
    geo_columns_ = read_geo_samples(options, oriented_.table().layout().delimiter, sample_names);
  data::Names names;
  for (const CellColumn& column : geo_columns_) names.push_back(column.name);
  return names;
}

// They are no features, so they are read only when they are named.
void TextSource::add_geo_variables(const Request& request, Notes& notes) {
  if (geo_columns_.empty()) return;
  const NameIndex keys(geo_names_, path);
  const NameIndex lines(names_, path);
  for (const auto& [name, holds] : request.wanted()) {
    const Index which = lines.has_exactly(name) ? kAbsent : keys.find(name);
    if (which != kAbsent && std::ranges::count(variables, geo_names_[which], &Variable::name) == 0)
      variables.push_back(read_variable(geo_columns_[which], holds, request, notes));
  }
  for (const CellColumn& column : geo_columns_) {
    if (std::ranges::count(variables, column.name, &Variable::name) == 0)
      warn_if_subjects(read_ids(column.name, column.cells, column.place), path, request, *this, notes);
  }
  hint += "; its !Sample lines give " + listed(geo_names_);
}

std::vector<data::Names> TextSource::covariate_choices() const {
  data::Names candidates;
  for (Index v = 0; v < names_.size(); ++v) {
    if (!names_[v].empty() && std::ranges::count(identifiers_, v) == 0) candidates.push_back(names_[v]);
  }
  return {geo_names_, candidates};
}

void TextSource::take_census(const ReadOptions& options) {
  const text::Layout& layout = oriented_.table().layout();
  // Survey tools write decimal points, and 1,3 for two answers to one question.
  const bool points =
      options.decimal.empty() && !options.header_rows && layout.header_rows > 1 && layout.delimiter != ';';
  census_ = std::make_unique<text::Census>(
      roles_.plans, points ? '.' : text::decimal_mark(options.decimal),
      [this](Index variable, Index row) { return oriented_.place(variable, row); }, codes_);
  census_->run(path, layout.delimiter, [&] {
    oriented_.for_each_cell(
        [&](Index variable, Index row, std::string_view cell) { census_->add(variable, row, cell); });
  });
  rows = oriented_.samples();
  if (rows <= 0 || oriented_.variables().size() == 0)
    throw InputError(path + " has a header but no rows of data");
  refuse_rows_of_labels();
}

void TextSource::code_training_column(Index variable, const ReadOptions& options, Notes& notes) {
  const std::string name = names_[variable];
  const Role role = roles_.roles[variable];
  if (role == Role::kUnnamed) {
    const Index row = census_->first_value(variable);
    if (row == kAbsent) return;
    if (variable > std::ssize(identifiers_)) {
      throw InputError(oriented_.place(variable, row) +
                       " has a value, but its column has no name; give it one" + hint);
    }
    return identifiers_.push_back(variable);
  }
  if (holds_identifiers(variable)) {
    identifiers_.push_back(variable);
    return set_aside.push_back(name);
  }
  if (role == Role::kUnused || role == Role::kIdentifierOrUnused) return set_aside.push_back(name);
  // Under --missing mean it stays, as a constant, and the report of what was imputed names it.
  if (census_->count_values(variable) == 0 && options.missing != Missing::kMean) {
    left_out_empty_.push_back(name);
    return set_aside.push_back(name);
  }
  if (census_->kind(variable) != Kind::kNumeric) return code_words(variable, options, notes);
  warn_if_like_identifier(variable, notes);
  add_column(name, {variable, kAbsent});
}

void TextSource::code_words(Index variable, const ReadOptions& options, Notes& notes) {
  const std::string name = names_[variable];
  const Kind kind = census_->kind(variable);
  if (kind == Kind::kIdentifier && roles_.asked_for[variable])
    static_cast<void>(census_->levels(variable));  // refuses it
  if (kind == Kind::kIdentifier) {
    left_out_varied_.push_back(name);
    hint += fmt::format("; {} has more levels than the limit of {}, and is left out", text::shown(name),
                        limits::kLevels);
  }
  if (kind == Kind::kDate) left_out_dates_.push_back(name);
  if (kind != Kind::kFactor) return set_aside.push_back(name);
  std::vector<std::string> levels;
  for (const auto& [word, row] : census_->levels(variable)) levels.push_back(word);
  const bool has_missing = census_->count_values(variable) < rows;
  // A survey tool repeats the label of a box where it is ticked, and leaves the other cells empty.
  const bool tick_box = levels.size() == 1 && has_missing && oriented_.table().layout().header_rows > 1 &&
                        name.ends_with(" - " + levels[0]);
  if (tick_box) levels.insert(levels.begin(), "");
  if (levels.size() > 1) {
    warn_if_like_identifier(variable, notes);
    return add_factor(variable, make_factor(name, std::move(levels), options), NewLevels::kError, notes);
  }
  set_aside.push_back(name);
  notes.push_back(fmt::format("the text column {} never varies{} and is left out", text::shown(name),
                              has_missing ? ", but for missing values," : ""));
}

void TextSource::code_matching_column(Index variable, NewLevels rule, Notes& notes) {
  const auto known = roles_.known_factors.find(variable);
  if (known != roles_.known_factors.end()) return add_factor(variable, *known->second, rule, notes);
  census_->require_numbers(variable);
  add_column(names_[variable], {variable, kAbsent});
}

void TextSource::add_factor(Index variable, const data::Factor& factor, NewLevels rule, Notes& notes) {
  const std::map<std::string, Index> first_rows = census_->levels(variable);
  std::vector<std::string> words;
  words.reserve(first_rows.size());
  for (const auto& [word, row] : first_rows) words.push_back(word);
  const auto place = [&](Index k) { return oriented_.place(variable, first_rows.at(words[k])); };
  const std::vector<Index> codes = code_levels(factor, words, rule, place, notes);
  auto& level_of_word = level_of_word_[variable];
  for (std::size_t k = 0; k < words.size(); ++k) {
    if (codes[k] != kAbsent) level_of_word[text::plain_blanks(words[k])] = codes[k];
  }
  const auto unticked = std::ranges::find(factor.levels, "");
  if (unticked != factor.levels.end()) level_of_word[""] = unticked - factor.levels.begin();
  for (Index level = 1; level < std::ssize(factor.levels); ++level) {
    add_column(indicator_name(factor, level), {variable, level});
  }
  factors.push_back(factor);
}

void TextSource::add_column(const std::string& name, Origin origin) {
  origins_.push_back(origin);
  if (!census_->small(origin.variable)) tile_format = {};
  if (oriented_.transposed() && oriented_.feature_rows().counted_alleles.size() > 0) {
    counted_alleles.push_back(oriented_.feature_rows().counted_alleles[origin.variable]);
    other_alleles.push_back(oriented_.feature_rows().other_alleles[origin.variable]);
  }
  if (!roles_.plink_raw) {
    // Until a name has been changed, no column needs an alias.
    const std::string written = origin.level == kAbsent ? oriented_.variables()[origin.variable] : name;
    if (written != name && aliases.size() == 0) aliases = columns;
    if (written != name || aliases.size() > 0) aliases.push_back(written);
    return columns.push_back(name);
  }
  const auto [snp, allele] = snp_and_allele(name);
  aliases.push_back(snp);
  columns.push_back(roles_.snps_by_id ? snp : name);
  if (!roles_.snps_by_id) return;
  counted_alleles.push_back(allele);
  other_alleles.push_back("0");  // PLINK's mark for an allele that is not known
}

void TextSource::apply_plink_conventions(const Request& request, Notes& notes) {
  if (!roles_.plink_raw) return;
  for (Variable& variable : variables) {
    if (variable.name == "SEX") std::ranges::replace(variable.values, 0.0, text::kNaN);
    if (variable.name == "PHENOTYPE") mark_missing_phenotypes(variable, request, notes);
  }
  if (roles_.plink_phenotype) response = "PHENOTYPE";
  skips_missing_response = roles_.plink_phenotype;
  if (request.schema == nullptr) return;
  hint =
      ", and a .raw file's names end in the counted allele, so export both files with the same one "
      "(--recode-allele in PLINK 1.9, --export-allele in PLINK 2), or fit the .bed file";
}

}  // namespace les::input
