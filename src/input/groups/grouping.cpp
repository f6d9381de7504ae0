#include "les/input/groups/grouping.hpp"

#include <fmt/format.h>

#include <filesystem>
#include <numeric>

#include "les/parallel/error.hpp"

namespace les::input {
namespace {

/// Builds Groups from lists of a Source's columns.
class GroupBuilder {
 public:
  explicit GroupBuilder(const Selection& selection) : selection_(selection), grouped_(selection.n_features) {
    groups_.n_features = selection.n_features;
    groups_.members.items.reserve(selection.n_features);
  }

  /// kAbsent for a column that is no feature.
  [[nodiscard]] Index feature(Index column) const {
    const std::vector<Index>& columns = selection_.columns;
    if (columns.empty()) return column;
    const auto found = std::ranges::lower_bound(columns, column);
    return found != columns.end() && *found == column ? found - columns.begin() : kAbsent;
  }
  [[nodiscard]] bool is_grouped(Index feature) const { return grouped_[feature]; }

  /// Adds nothing when none of `columns` is a feature.
  void add(const std::string& name, std::span<const Index> columns) {
    std::vector<Index>& items = groups_.members.items;
    const Index begin = std::ssize(items);
    for (const Index column : columns) {
      if (feature(column) == kAbsent) continue;
      items.push_back(feature(column));
      grouped_[items.back()] = true;
    }
    if (std::ssize(items) == begin) return;
    std::sort(items.begin() + begin, items.end());
    items.erase(std::unique(items.begin() + begin, items.end()), items.end());
    groups_.members.close();
    groups_.names.push_back(name);
  }

  data::Groups finish() { return std::move(groups_); }

 private:
  const Selection& selection_;
  std::vector<bool> grouped_;
  data::Groups groups_;
};

data::Groups singletons(const data::Names& features) {
  data::Groups groups{features,
                      {std::vector<Index>(features.size() + 1), std::vector<Index>(features.size())},
                      features.size()};
  std::iota(groups.members.start.begin(), groups.members.start.end(), 0);
  std::iota(groups.members.items.begin(), groups.members.items.end(), 0);
  return groups;
}

}  // namespace

Membership membership_from_labels(std::vector<Index> labels, data::Names names) {
  std::ranges::replace(labels, kAbsent, names.size());
  data::Lists columns = data::Lists::from_labels(labels, names.size() + 1);
  columns.start.pop_back();
  columns.items.resize(columns.start.back());
  return {std::move(names), std::move(columns)};
}

std::optional<Membership> given_membership(const ReadOptions& options, const Source& source, Notes& notes) {
  if (options.groups_file.empty()) return source.membership();
  if (options.window != 0) throw InputError("--groups and --window both make the groups; give one of them");
  constexpr std::string_view kInData = "var:";
  std::error_code ignored;
  if (options.groups_file.starts_with(kInData) && !std::filesystem::exists(options.groups_file, ignored)) {
    if (auto found = source.membership_in(options.groups_file.substr(kInData.size()))) return found;
    throw InputError(
        fmt::format("--groups {} names a column of an AnnData file's var, but {} is no such file; give a "
                    "file of `feature,group` rows",
                    options.groups_file, source.path));
  }
  return read_groups_file(options, source, notes);
}

data::Groups make_groups(const std::optional<Membership>& given, const Source& source,
                         const Selection& selection, Notes& notes) {
  const data::Names& features = selection.schema.features;
  const auto note_ungrouped = [&](Index count, const std::string& which) {
    notes.push_back(fmt::format("{} in no group {} own{}", counted(count, "feature"),
                                count == 1 ? "forms its" : "each form their", which));
  };
  if (!given && source.factors.empty()) {
    note_ungrouped(features.size(), "; --groups gives groups");
    return singletons(features);
  }
  GroupBuilder builder(selection);
  for (Index k = 0; given && k < given->names.size(); ++k) builder.add(given->names[k], given->columns[k]);

  const ColumnFinder finder(source);
  std::unordered_map<Index, const data::Factor*> factor_of_column;
  for (const data::Factor& factor : source.factors) {
    for (const Index column : finder.columns(factor.column)) factor_of_column[column] = &factor;
  }
  data::Names alone;
  for (Index j = 0; j < selection.n_features; ++j) {
    if (builder.is_grouped(j)) continue;
    const Index column = selection.column(j);
    const auto factor = factor_of_column.find(column);
    if (factor == factor_of_column.end()) {
      builder.add(features[j], {&column, 1});
      alone.push_back(features[j]);
      continue;
    }
    std::vector<Index> indicators = finder.columns(factor->second->column);
    std::erase_if(indicators, [&](Index one) {
      return builder.feature(one) == kAbsent || builder.is_grouped(builder.feature(one));
    });
    builder.add(factor->second->column, indicators);
  }
  if (alone.size() > 0) note_ungrouped(alone.size(), ": " + listed(alone));
  return builder.finish();
}

}  // namespace les::input
