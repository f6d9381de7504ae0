#include "printing/stability_report.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>

#include "options/options.hpp"

namespace les::cli {
namespace {

constexpr std::size_t kProbabilityColumn = 1;

std::vector<Index> likeliest_first(const std::vector<double>& probabilities) {
  std::vector<Index> order(probabilities.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Index item) { return probabilities[item]; });
  return order;
}

Table group_probability_table(const results::StabilityFile& stability) {
  const study::StabilityResult& result = stability.result;
  const std::vector<double> probabilities = result.groups.probabilities();
  Table table{"groups", {"group", "probability", "selected", "size", "weight"}, {}};
  for (const Index k : likeliest_first(probabilities)) {
    table.rows.push_back({stability.groups.names[k], probabilities[k],
                          static_cast<Index>(probabilities[k] >= result.threshold),
                          std::ssize(stability.groups.members[k]), result.group_weights[k]});
  }
  return table;
}

Table feature_probability_table(const results::StabilityFile& stability) {
  const std::vector<double> probabilities = stability.result.features.probabilities();
  const data::Lists groups_of = stability.groups.members.transposed(stability.groups.n_features);
  Table table{"features", {"feature", "probability", "selected", "group"}, {}};
  for (const Index j : likeliest_first(probabilities)) {
    if (probabilities[j] == 0) break;
    std::vector<std::string> holders;
    for (const Index k : groups_of[j]) holders.push_back(stability.groups.names[k]);
    table.rows.push_back({stability.feature_names[j], probabilities[j],
                          static_cast<Index>(probabilities[j] >= stability.result.threshold),
                          fmt::format("{}", fmt::join(holders, ";"))});
  }
  return table;
}

/// The selected rows of one of those tables, and then the few that came nearest.
std::string votes_text(std::string_view title, const Table& table, const study::Votes& votes,
                       double threshold) {
  constexpr std::size_t kMostListed = 40;
  constexpr std::size_t kNearest = 3;
  constexpr std::size_t kDetailColumn = 3;
  const int decimals = votes.kept.size() <= 100 ? 2 : 3;
  const std::size_t n_selected = votes.selected(threshold).size();
  std::string text =
      fmt::format("\n{}: {} of {} (a half keeps at most {}", title,
                  n_selected == 0 ? "none" : std::to_string(n_selected), votes.candidates, votes.budget);
  if (votes.effective_candidates < votes.candidates)
    text += fmt::format(", since linked or rare ones make them count as {}", votes.effective_candidates);
  text += ")\n";
  Table shown{"", {table.columns[0], table.columns[kProbabilityColumn], table.columns[kDetailColumn]}, {}};
  for (const std::vector<Cell>& row : std::span(table.rows).first(std::min(n_selected, kMostListed))) {
    shown.rows.push_back({row[0], fmt::format("{:.{}f}", std::get<double>(row[kProbabilityColumn]), decimals),
                          row[kDetailColumn]});
  }
  if (n_selected > 0) text += table_text(shown);
  if (n_selected > kMostListed) {
    return text + fmt::format("and {} more; `les show --table {}` lists all\n", n_selected - kMostListed,
                              table.name);
  }
  std::vector<std::string> nearest;
  for (const std::vector<Cell>& row : std::span(table.rows).subspan(n_selected)) {
    const double probability = std::get<double>(row[kProbabilityColumn]);
    if (probability == 0 || nearest.size() == kNearest) break;
    nearest.push_back(
        fmt::format("{} {:.{}f}", printable(std::get<std::string>(row[0])), probability, decimals));
  }
  return nearest.empty() ? text : text + fmt::format("Below the threshold: {}\n", fmt::join(nearest, ", "));
}

std::string wrapped_sentence(std::string sentence) {
  constexpr std::size_t kWidth = 100;
  for (std::size_t start = 0; sentence.size() - start > kWidth;) {
    start = sentence.rfind(' ', start + kWidth);
    sentence[start++] = '\n';
  }
  return sentence + '\n';
}

}  // namespace

std::string stability_text(const results::StabilityFile& stability) {
  const study::StabilityResult& result = stability.result;
  std::string text = "Stability selection by " + printable(result.penalty);
  if (const std::string_view option = shape_option(result.penalty); !option.empty())
    text += fmt::format(" ({} {:.4g})", option, result.shape);
  text +=
      fmt::format(" on {} of halves of {}, at the threshold {:g}\n", counted(result.n_halves() / 2, "pair"),
                  counted(std::ssize(stability.rows), "row"), result.threshold);
  if (stability.groups.overlapping())
    text += "Some groups overlap, so the halves walk the lasso's path, whatever --penalty says\n";
  if (result.shard.count > 1) {
    text += fmt::format("This is shard {}/{} of {}; `les merge` gives the whole\n", result.shard.index,
                        result.shard.count, counted(result.total, "pair"));
  }
  if (const Index n_free = std::ranges::count(result.group_weights, 0.0); n_free > 0)
    text += fmt::format("Always in the model, and not judged: {} of weight 0\n", counted(n_free, "group"));
  return text +
         votes_text("Selected groups", group_probability_table(stability), result.groups, result.threshold) +
         votes_text("Stable features", feature_probability_table(stability), result.features,
                    result.threshold) +
         '\n' + wrapped_sentence(result.promise());
}

Facts stability_facts(const results::StabilityFile& stability) {
  const study::StabilityResult& result = stability.result;
  return {{"n_replicates", result.total},
          {"shard_index", result.shard.index},
          {"shard_count", result.shard.count},
          {"response", stability.response},
          {"n_rows", std::ssize(stability.rows)},
          {"penalty", result.penalty},
          {"shape", result.shape},
          {"threshold", result.threshold},
          {"group_candidates", result.groups.candidates},
          {"group_budget", result.groups.budget},
          {"group_bound", result.groups.bound(result.threshold)},
          {"feature_candidates", result.features.candidates},
          {"feature_budget", result.features.budget},
          {"feature_bound", result.features.bound(result.threshold)},
          {"promise", result.promise()},
          {"group_effective_candidates", result.groups.effective_candidates},
          {"feature_effective_candidates", result.features.effective_candidates}};
}

std::vector<Table> stability_tables(const results::StabilityFile& stability) {
  return {group_probability_table(stability), feature_probability_table(stability)};
}

}  // namespace les::cli
