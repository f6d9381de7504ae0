// What was assumed about a text file, and the signs that it was misread.

#include <fmt/format.h>

#include <cmath>

#include "les/input/limits.hpp"
#include "les/input/text/headings.hpp"
#include "les/input/text/source.hpp"
#include "les/parallel/error.hpp"

namespace les::input {

void TextSource::refuse_rows_of_labels() const {
  constexpr Index kMostLabelRows = 3;
  if (oriented_.transposed() || !oriented_.has_header()) return;
  Index first_numbers = rows;
  Index labelled = kAbsent;
  for (Index v = 0; v < oriented_.variables().size(); ++v) {
    if (census_->first_number(v) != kAbsent)
      first_numbers = std::min(first_numbers, census_->first_number(v));
    if (labelled == kAbsent && roles_.roles[v] != Role::kIdentifierOrUnused &&
        roles_.roles[v] != Role::kUnnamed && census_->rows_of_labels(v) > 0) {
      labelled = v;
    }
  }
  if (labelled == kAbsent || first_numbers == 0 || first_numbers > kMostLabelRows) return;
  const text::Layout& layout = oriented_.table().layout();
  const auto words = census_->levels(labelled);
  const auto first = std::ranges::min_element(words, {}, [](const auto& entry) { return entry.second; });
  if (first->second >= first_numbers) return;
  throw InputError(
      fmt::format("{}: {} is not a number, nor is any cell of that row; if it holds questions or units, give "
                  "{}--header-rows {}, and if the word means missing, name it in --na",
                  oriented_.place(labelled, first->second), text::shown(first->first),
                  layout.titles > 0 ? fmt::format("--skip-rows {} ", layout.first_line - 1) : "",
                  layout.header_rows + first_numbers));
}

// Names that are mere positions cannot show that a column is absent, unless the file is too narrow.
void TextSource::require_trained_columns(const data::Schema& schema, Notes& notes) const {
  const std::string last = schema.features[schema.features.size() - 1];
  const std::string column = last.substr(0, last.find('='));
  const data::Names& names = names_;
  if (!NameIndex(names, path).has_exactly(column)) {
    throw InputError(
        fmt::format("{} has the columns x1 to x{}, but the training data had a feature {}; keep every "
                    "column where it stood there, the response's too, or add a header",
                    path, names.size(), text::shown(column)));
  }
  notes.push_back(path + " has no header, so each column must stand where it stood in the training data");
}

std::string TextSource::layout_hint() const {
  const text::CellRows& table = oriented_.table();
  if (oriented_.transposed() || table.layout().recognised || table.layout().header_rows > 1 ||
      roles_.plink_raw)
    return "";
  if (!oriented_.has_header()) return "; without a header the columns are x1, x2 and so on";
  if (text::is_feature_heading(table.first_record()[0]) && !text::is_id_heading(table.first_record()[0]))
    return "; if each line is a feature, give --features-in-rows";
  if (text::is_plink_traw(table.first_record())) return "; a .traw file needs --features-in-rows";
  return fmt::format(
      "; if line {} is not the header, give --no-header or --skip-rows, and if each line is a feature, "
      "--features-in-rows",
      table.layout().first_line);
}

void TextSource::warn_of_doubtful_header(Notes& notes) const {
  const text::Layout& layout = oriented_.table().layout();
  Index headings_as_levels = 0;
  for (const auto& [variable, levels] : level_of_word_) {
    headings_as_levels += !oriented_.transposed() && levels.contains(oriented_.variables()[variable]) ? 1 : 0;
  }
  for (const Variable& variable : variables) {
    headings_as_levels += !oriented_.transposed() && variable.name != "y" &&
                                  std::ranges::count(variable.levels, variable.name) > 0
                              ? 1
                              : 0;
  }
  if (!oriented_.doubtful_header() && headings_as_levels == 0) return;
  notes.warn(
      fmt::format("{}, line {} is taken for the header, but looks like a row of data; give --no-header if it "
                  "is one, or else --header-rows 1",
                  path, layout.first_line));
}

void TextSource::describe_feature_rows(Notes& notes) const {
  const text::FeatureRows& lines = oriented_.feature_rows();
  const data::Names headings = oriented_.has_header()
                                   ? oriented_.table().first_record()
                                   : data::Names::numbered("column ", oriented_.table().layout().width);
  if (!lines.annotations.empty()) {
    notes.push_back(fmt::format("{}: taken as annotation and not as a sample, for holding words: {}", path,
                                listed(names_at(headings, lines.annotations))));
  }
  const std::string corner = headings[lines.name_column];
  for (Index v = 0; v < lines.names.size() && !corner.empty() && !text::is_feature_heading(corner); ++v) {
    const double number = text::as_number(lines.names[v]).value_or(0);
    if (number == std::trunc(number)) continue;
    notes.warn(fmt::format(
        "{}: the features are named by {}, which holds values such as {}; --id names another column", path,
        text::shown(corner), text::shown(lines.names[v])));
    break;
  }
  if (columns.size() > 0 && text::is_total_heading(columns[columns.size() - 1])) {
    notes.warn(fmt::format("{}: the last feature, {}, looks like a line of totals; --drop leaves it out",
                           path, text::shown(columns[columns.size() - 1])));
  }
}

void TextSource::describe_columns(Notes& notes) const {
  for (Index row = 1; row < sample_names.size(); ++row) {
    if (sample_names[row].starts_with('#') == sample_names[0].starts_with('#')) continue;
    notes.push_back(
        path +
        ": a line that starts with # and has all its cells is read as data; start it with `# ` to skip it");
    break;
  }
  data::Names named;
  for (const Index v : identifiers_) {
    if (!oriented_.variables()[v].empty()) named.push_back(oriented_.variables()[v]);
  }
  if (named.size() < std::ssize(identifiers_)) {
    notes.push_back("the unnamed first column holds row names: an identifier, not a feature");
  }
  if (named.size() > 0) notes.push_back("taken as an identifier and not as a feature: " + listed(named));
  if (!roles_.metadata.empty()) {
    notes.push_back(fmt::format("{} is {} export, so these are no features unless --keep names them: {}",
                                path, roles_.plink_raw ? "PLINK's" : "a survey tool's",
                                listed(names_at(oriented_.variables(), roles_.metadata))));
  }
  if (left_out_empty_.size() > 0) notes.warn("left out for having no values: " + listed(left_out_empty_));
  if (left_out_varied_.size() > 0) {
    notes.warn(
        fmt::format("left out for having more levels than the limit of {}: {}; merge some levels, or give "
                    "--subject if they are subjects",
                    limits::kLevels, listed(left_out_varied_)));
  }
  if (left_out_dates_.size() == 0) return;
  notes.warn("left out for holding dates: " + listed(left_out_dates_) +
             "; write them as numbers of days for a trend, or name them in --factors for a level each");
}

void TextSource::describe_text(const ReadOptions& options, Notes& notes) const {
  const text::Layout& layout = oriented_.table().layout();
  if (layout.titles > 0) {
    notes.push_back(fmt::format("{}: skipped {} above the header on line {}", path,
                                counted(layout.titles, "line"), layout.first_line));
  }
  if (layout.header_rows > 1 && !options.header_rows) {
    notes.push_back(
        fmt::format("{}: the header has {} rows, as survey tools write it", path, layout.header_rows));
  }
  if (const Index line = oriented_.table().doubtful_comment(); line > 0) {
    notes.warn(
        fmt::format("{}, line {} was skipped as a comment, but looks like a row; give it {} cells to have it "
                    "read, or a space after its mark",
                    path, line, layout.width));
  }
  if (oriented_.transposed()) describe_feature_rows(notes);
  if (oriented_.table().assumed_windows_1252() || census_->assumed_windows_1252())
    note_assumed_encoding(path, notes);
  note_registry_code(*census_, path, notes);
  if (!census_->assumed_thousands().empty()) {
    notes.push_back(
        fmt::format("{}: the mark in numbers like {} was taken to separate thousands, since other numbers "
                    "have the other decimal mark",
                    path, text::shown(census_->assumed_thousands())));
  }
}

}  // namespace les::input
