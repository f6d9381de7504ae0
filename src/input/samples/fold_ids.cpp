#include "les/input/samples/fold_ids.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <set>

#include "les/input/samples/ids.hpp"
#include "les/input/source.hpp"
#include "les/input/text/cell_rows.hpp"
#include "les/input/text/headings.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

bool is_fold_heading(std::string_view cell) {
  return text::is_one_of(text::clean(cell), {"fold", "folds", "fold_id", "fold_ids", "foldid", "fold id"});
}

/// The first row after a header and titles. In a file of one column nothing marks them but their being words
/// that no later row repeats.
Index first_fold_row(const text::Sheet& sheet, const data::Names& labels, const LoadedData& data) {
  if (sheet.layout.recognised || (sheet.width() > 1 && sheet.columns[0][0].empty())) return 1;
  std::map<std::string, Index> counts;
  for (Index row = 0; row < labels.size(); ++row) ++counts[labels[row]];
  const auto is_heading = [&](Index row) {
    const bool pandas = row == 0 && labels[row] == "0" && labels.size() == data.rows_in_file + 1;
    return counts[labels[row]] == 1 && (pandas || !text::as_number(labels[row]));
  };
  Index first = 0;
  while (first < labels.size() && labels.size() - first != data.rows_in_file &&
         labels.size() - first != std::ssize(data.kept_rows) && is_heading(first)) {
    ++first;
  }
  return first;
}

/// Each kept sample's row, when a column of the sheet has their names; else nothing.
std::vector<Index> rows_by_sample_name(const text::Sheet& sheet, Index label_column,
                                       const data::Names& samples, Notes& notes) {
  const data::Names& labels = sheet.columns[label_column];
  Index other_names = kAbsent;
  for (Index c = sheet.width() - 1; c >= 0 && samples.size() > 0; --c) {
    if (c == label_column) continue;
    const IdIndex ids(sheet.columns[c]);
    std::vector<Index> rows;
    for (Index s = 0; s < samples.size(); ++s) {
      const std::vector<Index> found = ids.find_all(samples[s]);
      const auto agrees = [&](Index row) { return labels[row] == labels[found[0]]; };
      rows.push_back(!found.empty() && std::ranges::all_of(found, agrees) ? found[0] : kAbsent);
    }
    const auto absent = std::ranges::find(rows, kAbsent);
    if (absent == rows.end()) {
      notes.push_back(fmt::format("{}: matched all {} by the ids in column {}", sheet.path,
                                  counted(samples.size(), "sample"), c + 1));
      return rows;
    }
    // Repeated ids in several folds can only mean a row for each of the data's.
    if (ids.find_all(samples[absent - rows.begin()]).size() > 1 && !NameIndex(samples, "").repeated().empty())
      continue;
    const bool row_numbers =
        text::as_number(sheet.columns[c][sheet.rows() - 1]) && !text::is_id_heading(sheet.columns[c][0]);
    if (!row_numbers) other_names = c;
    if (row_numbers || std::ranges::count(rows, kAbsent) == samples.size()) continue;
    throw InputError(fmt::format("{} must have one row for the sample {}; add it, or remove its repeats",
                                 sheet.path, text::shown(samples[absent - rows.begin()])));
  }
  if (other_names != kAbsent) {
    notes.warn(
        fmt::format("{}: column {} names none of the data's samples, so the folds are taken in row order",
                    sheet.path, other_names + 1));
  }
  return {};
}

std::vector<Index> rows_by_position(const std::string& path, Index first, Index count,
                                    const LoadedData& data) {
  const Index kept = std::ssize(data.kept_rows);
  if (count != data.rows_in_file && count != kept) {
    const std::string or_kept = kept == data.rows_in_file ? "" : fmt::format(", of which {} are used", kept);
    throw InputError(fmt::format("{} has {}, but the data has {} rows{}; give one for each row", path,
                                 counted(count, "fold id"), data.rows_in_file, or_kept));
  }
  std::vector<Index> rows(kept);
  for (Index i = 0; i < kept; ++i) rows[i] = first + (count == kept ? i : data.kept_rows[i]);
  return rows;
}

/// Numbers in their order, then words in theirs; 1 and 1.0 are one fold.
GivenFolds renumber_folds(const std::string& path, const std::vector<std::string>& labels) {
  using Key = std::pair<std::string, double>;
  const auto key = [](const std::string& label) {
    const std::optional<double> number = text::as_number(label);
    return number ? Key("", *number) : Key(text::fold(label), 0);
  };
  std::map<Key, Index> numbers;
  for (const std::string& label : labels) numbers.emplace(key(label), 0);
  if (numbers.size() < 2)
    throw InputError(path + " names only one fold; cross-validation needs at least two");
  Index next = 0;
  for (auto& entry : numbers) entry.second = next++;
  GivenFolds folds{{}, std::vector<std::string>(numbers.size())};
  for (const std::string& label : labels) folds.names[folds.ids.emplace_back(numbers[key(label)])] = label;
  return folds;
}

std::vector<std::string> labels_in_file(const std::string& path, const LoadedData& data, Notes& notes) {
  const text::Sheet sheet(
      path, {}, [](const text::Cells& cells) { return std::ranges::any_of(cells, is_fold_heading); });
  const bool one_line = sheet.rows() == 1 && sheet.width() > 1;
  const Index column = one_line ? 0 : sheet.value_column(is_fold_heading);
  if (column == kAbsent)
    throw InputError(path + " has several columns; head the one with the fold ids `fold`");
  if (!one_line && text::is_id_heading(sheet.columns[column][0]))
    throw InputError(path + " ends in a column of sample ids; head the one with the fold ids `fold`");
  data::Names labels = sheet.columns[column];
  for (Index c = 1; one_line && c < sheet.width(); ++c) labels.push_back(sheet.columns[c][0]);
  std::vector<Index> rows =
      one_line ? std::vector<Index>() : rows_by_sample_name(sheet, column, data.sample_names, notes);
  if (rows.empty()) {
    const Index first = one_line ? 0 : first_fold_row(sheet, labels, data);
    rows = rows_by_position(path, first, labels.size() - first, data);
  }
  const Index numbers =
      std::ranges::count_if(rows, [&](Index row) { return text::as_number(labels[row]).has_value(); });
  std::vector<std::string> kept;
  for (const Index row : rows) {
    kept.push_back(labels[row]);
    const std::optional<double> number = text::as_number(kept.back());
    const bool valid = number ? std::fmod(*number, 1) == 0
                              : 2 * numbers < std::ssize(rows) && !text::is_missing(kept.back());
    if (valid) continue;
    throw InputError(fmt::format("{}: {} is no fold id; give each row a whole number, or each a word",
                                 sheet.place(one_line ? 0 : row), text::shown(kept.back())));
  }
  return kept;
}

std::vector<std::string> labels_in_obs(const std::string& column, const LoadedData& data,
                                       const ReadOptions& options) {
  const Variable folds = read_obs_ids(options, column);
  std::vector<std::string> labels;
  for (const Index row : data.kept_rows) {
    if (std::isnan(folds.values[row]))
      throw InputError(folds.place(row) + " is missing; give each row a fold");
    labels.push_back(folds.label(folds.values[row]));
  }
  return labels;
}

void warn_of_divided_subjects(const std::string& given, const GivenFolds& folds, const data::Dataset& dataset,
                              Notes& notes) {
  std::map<double, Index> first_folds;
  std::set<double> divided;
  for (Index row = 0; row < std::ssize(dataset.subjects); ++row) {
    if (dataset.weight(row) == 0) continue;
    const double subject = dataset.subjects[row];
    if (first_folds.try_emplace(subject, folds.ids[row]).first->second != folds.ids[row])
      divided.insert(subject);
  }
  if (divided.empty()) return;
  notes.warn(
      fmt::format("{} puts {} in more than one fold, so the cross-validated scores are too good; give a "
                  "subject's rows one fold, or leave out --fold-ids",
                  given, counted(std::ssize(divided), "subject")));
}

}  // namespace

GivenFolds read_fold_ids(const std::string& given, const LoadedData& data, const Reporter& reporter,
                         const ReadOptions& options) {
  constexpr std::string_view kInData = "obs:";
  Notes notes;
  std::error_code ignored;
  const bool is_in_data = given.starts_with(kInData) && !std::filesystem::exists(given, ignored);
  GivenFolds folds =
      renumber_folds(given, is_in_data ? labels_in_obs(given.substr(kInData.size()), data, options)
                                       : labels_in_file(given, data, notes));
  warn_of_divided_subjects(given, folds, data.dataset, notes);
  notes.tell(reporter);
  return folds;
}

}  // namespace les::input
