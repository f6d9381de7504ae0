#include "les/input/text/feature_rows.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "les/input/limits.hpp"
#include "les/input/text/cells.hpp"
#include "les/input/text/headings.hpp"
#include "les/parallel/error.hpp"

namespace les::text {
namespace {

/// Finds the columns that hold words where the rest of a line holds numbers.
class AnnotationFinder {
 public:
  explicit AnnotationFinder(Index width) : words_(width), numbers_(width) {}

  void add(const Cells& cells) {
    constexpr Index kCellsTried = 2'000'000;
    if (tried_ > kCellsTried) return;
    tried_ += std::ssize(cells);
    std::vector<Index> words;
    Index numbers = 0;
    for (Index c = 1; c < std::ssize(cells); ++c) {
      if (as_number(cells[c])) {
        ++numbers;
        ++numbers_[c];
      } else if (!is_missing(cells[c]) && !is_missing_number(cells[c])) {
        words.push_back(c);
      }
    }
    for (const Index c : words) words_[c] += 2 * numbers >= std::ssize(words) ? 1 : 0;
  }

  /// A symbol or two may have turned into a number.
  [[nodiscard]] bool is_annotation(Index column) const { return words_[column] > 9 * numbers_[column]; }

 private:
  std::vector<Index> words_;
  std::vector<Index> numbers_;
  Index tried_ = 0;
};

Index find_name_column(const data::Names& header, const std::vector<std::string>& id) {
  for (const std::string& heading : id) {
    const std::vector<Index> found = positions_fitting(header, heading);
    if (!found.empty()) return found.front();
  }
  return is_plink_traw(header) ? 1 : 0;
}

}  // namespace

FeatureRows::FeatureRows(const CellRows& table, bool has_header, const ColumnChoice& choice,
                         const PassProgress& progress) {
  const data::Names header = has_header ? table.first_record() : data::Names();
  const bool genotypes = is_plink_traw(header);
  name_column = find_name_column(header, choice.id);
  AnnotationFinder finder(table.layout().width);
  Index used = table.layout().required;
  const auto take_row = [&](const Cells& cells, Index line) {
    const std::string_view name = cells[name_column];
    if (names.size() == limits::kFeatures || std::ssize(name) > limits::kNameBytes) {
      throw InputError(fmt::format("{}, line {} is past the limit of {} features, or of {} bytes for a name",
                                   table.path(), line, limits::kFeatures, limits::kNameBytes));
    }
    names.push_back(clean(name));
    if (genotypes) {
      counted_alleles.push_back(cells[4]);
      other_alleles.push_back(cells[5]);
    }
    finder.add(cells);
    const auto last = std::find_if_not(cells.rbegin(), cells.rend(), std::mem_fn(&std::string_view::empty));
    used = std::max(used, cells.rend() - last);
  };
  table.for_each_record(has_header ? 1 : 0, take_row, progress);

  std::vector<bool> dropped(table.layout().width);
  for (const std::string& pattern : choice.drop) {
    const std::vector<Index> columns = positions_fitting(header, pattern);
    if (columns.empty() || !positions_fitting(names, pattern).empty()) continue;
    for (const Index c : columns) dropped[c] = true;
  }
  for (Index c = genotypes ? kPlinkLeadingColumns : 1; c < used; ++c) {
    if (c != name_column && !dropped[c]) (finder.is_annotation(c) ? annotations : samples).push_back(c);
  }
}

}  // namespace les::text
