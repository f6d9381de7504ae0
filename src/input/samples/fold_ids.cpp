#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "les/input/name_index.hpp"
#include "les/input/notes.hpp"
#include "les/input/text/cell_rows.hpp"
#include "les/input/text/census.hpp"
#include "les/input/text/headings.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

bool is_fold_heading(std::string_view cell) {
  return text::is_one_of(text::clean(cell), {"fold", "folds", "fold_id", "fold_ids", "foldid", "fold id"});
}

bool is_weight_heading(std::string_view cell) {
  return text::is_one_of(text::clean(cell), {"weight", "weights", "group_weight"});
}

/// The column of values: the one with such a heading, else the last.
Index value_column(const text::Sheet& sheet, bool (*is_heading)(std::string_view)) {
  for (Index c = 0; c < sheet.width(); ++c) {
    if (is_heading(sheet.columns[c][0])) return c;
  }
  if (sheet.width() <= 2 || (sheet.width() == 3 && sheet.columns[0][0].empty())) return sheet.width() - 1;
  return kAbsent;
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
  Index other_names = kAbsent;
  for (Index c = sheet.width() - 1; c >= 0 && samples.size() > 0; --c) {
    if (c == label_column) continue;
    const NameIndex ids(sheet.columns[c], sheet.path);
    std::vector<Index> rows;
    for (Index s = 0; s < samples.size(); ++s) {
      const std::vector<Index> found = ids.find_all(samples[s]);
      rows.push_back(found.size() == 1 ? found[0] : kAbsent);
    }
    const auto absent = std::ranges::find(rows, kAbsent);
    if (absent == rows.end()) {
      notes.push_back(fmt::format("{}: matched all {} by the ids in column {}", sheet.path,
                                  counted(samples.size(), "sample"), c + 1));
      return rows;
    }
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

std::vector<double> weight_values(const text::Sheet& sheet, Index column, Index first) {
  const auto place = [&](Index /*variable*/, Index row) { return sheet.place(first + row); };
  text::Census census({{.keep = true}}, 0, place);
  census.run(sheet.path, sheet.layout.delimiter, [&] {
    for (Index row = first; row < sheet.rows(); ++row) census.add(0, row - first, sheet.columns[column][row]);
  });
  census.require_numbers(0, "write a number there, or NA for the default");
  std::vector<double> values = census.variable(0, "").values;
  if (values.empty()) throw InputError(sheet.path + " has no `group,weight` rows");
  for (Index row = 0; row < std::ssize(values); ++row) {
    if (std::isnan(values[row]) || (values[row] >= 0 && std::isfinite(values[row]))) continue;
    throw InputError(fmt::format("{}: the weight {} must be finite, and positive or else 0 for no penalty",
                                 place(0, row), values[row]));
  }
  return values;
}

}  // namespace

GivenFolds read_fold_ids(const std::string& path, const LoadedData& data, const Reporter& reporter) {
  Notes notes;
  const text::Sheet sheet(
      path, {}, [](const text::Cells& cells) { return std::ranges::any_of(cells, is_fold_heading); });
  const bool one_line = sheet.rows() == 1 && sheet.width() > 1;
  const Index column = one_line ? 0 : value_column(sheet, is_fold_heading);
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
  notes.tell(reporter);
  return renumber_folds(path, kept);
}

std::vector<double> read_group_weights(const std::string& path, const data::Groups& groups,
                                       const Reporter& reporter) {
  const text::Sheet sheet(
      path, {}, [](const text::Cells& cells) { return std::ranges::any_of(cells, is_weight_heading); });
  const Index column = value_column(sheet, is_weight_heading);
  const Index headed = sheet.headed({"group", "groups", "name"});
  const Index names = headed != kAbsent ? headed : column == 0 ? 1 : column - 1;
  if (column == kAbsent || names >= sheet.width() || names == column) {
    throw InputError(path + " needs two columns, headed `group` and `weight`");
  }
  const NameIndex index(groups.names, "the list of groups");
  const std::string corner = sheet.columns[names][0];
  const bool header = sheet.layout.recognised || corner.empty() ||
                      (index.find_all(corner).empty() && !text::as_number(sheet.columns[column][0]));
  const Index first = header ? 1 : 0;
  const std::vector<double> values = weight_values(sheet, column, first);
  std::vector<double> weights(groups.size(), text::kNaN);
  data::Names unknown;
  for (Index row = first; row < sheet.rows(); ++row) {
    const std::string name = sheet.columns[names][row];
    const Index k = index.find(name);
    if (k == kAbsent && !groups.overlapping()) {
      throw InputError(fmt::format("{}: there is no group {}; the groups are {}", sheet.place(row),
                                   text::shown(name), listed(groups.names)));
    }
    if (k == kAbsent) {
      unknown.push_back(name);  // a gene set may have had no measured member
    } else if (std::isnan(weights[k]) || weights[k] == values[row - first]) {
      weights[k] = values[row - first];
    } else {
      throw InputError(fmt::format("{} gives the group {} a second weight; keep one", sheet.place(row),
                                   text::shown(name)));
    }
  }
  const Index left = std::ranges::count_if(weights, [](double weight) { return std::isnan(weight); });
  Notes notes;
  if (unknown.size() > 0)
    notes.push_back(
        fmt::format("{}: skipped weights for sets that are not in the model: {}", path, listed(unknown)));
  if (left > 0)
    notes.push_back(
        fmt::format("{} has no weight for {}, where the default holds", path, counted(left, "group")));
  notes.tell(reporter);
  return weights;
}

}  // namespace les::input
