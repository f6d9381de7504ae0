#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "les/study/splits.hpp"
#include "printing/report.hpp"

namespace les::cli {
namespace {

using study::MethodResult;
using Methods = std::vector<const MethodResult*>;

/// A measure that the printed tables show, in their order.
struct Shown {
  std::string measure;
  std::string heading;
  int decimals;  ///< 0 for a measure in the data's units, which gets five significant digits
};

std::vector<Shown> shown_measures(const results::Provenance& provenance) {
  if (provenance.kind == "simulate") {
    return {{"sensitivity", "sensitivity", 3},
            {"specificity", "specificity", 3},
            {"model_error", "model error", 3}};
  }
  std::vector<Shown> shown{{"n_features", "variables", 2}, {"n_groups", "groups", 2}};
  for (const model::Measure& measure : study::test_measures(model::family_traits(provenance.family))) {
    const bool has_units = measure.score == &model::Scores::squared_error;
    shown.push_back({std::string(measure.column), std::string(measure.label), has_units ? 0 : 4});
  }
  return shown;
}

std::string estimate_text(const MethodResult& method, const Shown& shown) {
  const auto found = method.measures.find(shown.measure);
  const auto [mean, error] =
      found == method.measures.end() ? study::Estimate() : study::estimate_mean(found->second);
  if (std::isnan(mean)) return "-";
  if (shown.decimals == 0 && mean != 0 && (std::abs(mean) < 1e-6 || std::abs(mean) > 1e12))
    return std::isnan(error) ? fmt::format("{:.5g}", mean) : fmt::format("{:.5g} ({:.2g})", mean, error);
  int decimals = shown.decimals;
  if (decimals == 0 && mean > 0) {
    decimals = std::max(0, 4 - static_cast<int>(std::floor(std::log10(mean))));
  }
  const std::string text = fmt::format("{:.{}f}", mean, decimals);
  return std::isnan(error) ? text : fmt::format("{} ({:.{}f})", text, error, decimals);
}

/// The methods of one example, one list a rule, each in the order of the penalties.
std::vector<Methods> by_rule(const study::StudyResult& result, const std::string& example) {
  std::vector<Methods> lists;
  for (const MethodResult& method : result.methods) {
    if (method.example != example) continue;
    auto list =
        std::ranges::find_if(lists, [&](const Methods& known) { return known[0]->tune == method.tune; });
    (list == lists.end() ? lists.emplace_back() : *list).push_back(&method);
  }
  return lists;
}

/// Penalties down and rules across, as in the paper; rules go below each other when the line grows too long.
std::string comparison_text(const std::vector<Methods>& rules, const std::vector<Shown>& measures) {
  const std::size_t across = measures.size() > 3 ? 1 : 2;
  std::string text;
  for (std::size_t first = 0; first < rules.size(); first += across) {
    Table table{"", {""}, {{"penalty"}}};
    for (const MethodResult* method : rules[first]) table.rows.push_back({method->penalty});
    for (std::size_t r = first; r < std::min(first + across, rules.size()); ++r) {
      for (const Shown& shown : measures) {
        table.columns.push_back(&shown == measures.data() ? "tuned by " + rules[r][0]->tune : "");
        table.rows[0].emplace_back(shown.heading);
        for (std::size_t i = 0; i < rules[r].size(); ++i) {
          table.rows.at(i + 1).emplace_back(estimate_text(*rules[r][i], shown));
        }
      }
    }
    text += (first == 0 ? "" : "\n") + table_text(table);
  }
  return text;
}

std::string frequency_text(const Methods& methods, const data::Groups& groups) {
  constexpr std::size_t kMostGroups = 40;
  std::vector<Index> totals(groups.size());
  for (const MethodResult* method : methods) {
    for (const auto& [k, count] : method->groups.counts) totals[k] += count;
  }
  const bool all = totals.size() <= kMostGroups;
  std::vector<Index> listed;
  for (Index k = 0; k < groups.size(); ++k) {
    if (all || totals[k] > 0) listed.push_back(k);
  }
  if (!all) std::ranges::stable_sort(listed, std::greater(), [&](Index k) { return totals[k]; });
  listed.resize(std::min(listed.size(), kMostGroups));

  Table table{"", {"group"}, {}};
  for (const MethodResult* method : methods) table.columns.push_back(method->penalty);
  for (const Index k : listed) {
    std::vector<Cell>& row = table.rows.emplace_back(1, groups.names[k]);
    for (const MethodResult* method : methods) row.emplace_back(method->groups[k]);
  }
  return fmt::format("\nGroup selection frequency, tuned by {}{}\n{}", methods[0]->tune,
                     all ? "" : " (the most frequent; `les show --table groups` lists all)",
                     table_text(table));
}

/// A table whose rows start with the method.
Table method_table(const char* name, const results::StudyFile& study,
                   const std::vector<std::string>& columns) {
  Table table{name, {"penalty", "tune"}, {}};
  if (!study.designs.empty()) table.columns.insert(table.columns.begin(), "example");
  table.columns.insert(table.columns.end(), columns.begin(), columns.end());
  return table;
}

std::vector<Cell>& add_method_row(Table& table, const MethodResult& method) {
  std::vector<Cell>& row = table.rows.emplace_back();
  if (!method.example.empty()) row.emplace_back(method.example);
  row.insert(row.end(), {method.penalty, method.tune});
  return row;
}

Table summary_table(const results::StudyFile& study) {
  std::vector<std::string> measures;
  if (!study.designs.empty()) measures = {"n_features", "n_groups"};
  for (const Shown& shown : shown_measures(study.provenance)) measures.emplace_back(shown.measure);
  Table table = method_table("summary", study, {});
  for (const std::string& name : measures) table.columns.insert(table.columns.end(), {name, name + "_se"});
  for (const MethodResult& method : study.result.methods) {
    std::vector<Cell>& row = add_method_row(table, method);
    for (const std::string& name : measures) {
      const study::Estimate estimate = study::estimate_mean(method.measures.at(name));
      row.insert(row.end(), {estimate.mean, estimate.standard_error});
    }
  }
  return table;
}

/// Those that were ever selected. A simulation's are numbered.
Table frequency_table(const results::StudyFile& study, bool of_groups) {
  Table table =
      method_table(of_groups ? "groups" : "features", study, {of_groups ? "group" : "feature", "count"});
  const data::Names numbered = data::Names::numbered(of_groups ? "group" : "x", 1);
  const data::Names& names = !study.designs.empty() ? numbered
                             : of_groups            ? study.groups.names
                                                    : study.feature_names;
  for (const MethodResult& method : study.result.methods) {
    for (const auto& [item, count] : (of_groups ? method.groups : method.features).counts) {
      std::vector<Cell>& row = add_method_row(table, method);
      row.insert(row.end(), {names[item], count});
    }
  }
  return table;
}

Table replicate_table(const results::StudyFile& study) {
  Table table = method_table("replicates", study, {"replicate"});
  const auto& first = study.result.methods.front().measures;
  for (const auto& [name, values] : first) table.columns.push_back(name);
  for (const MethodResult& method : study.result.methods) {
    for (std::size_t i = 0; i < study.result.replicates.size(); ++i) {
      std::vector<Cell>& row = add_method_row(table, method);
      row.emplace_back(study.result.replicates[i]);
      for (const auto& [name, values] : first) row.emplace_back(method.measures.at(name)[i]);
    }
  }
  return table;
}

}  // namespace

std::string study_text(const results::StudyFile& study) {
  const study::StudyResult& result = study.result;
  const std::vector<Shown> measures = shown_measures(study.provenance);
  std::string text =
      fmt::format("Means (standard errors) over {}",
                  counted(std::ssize(result.replicates), study.designs.empty() ? "split" : "replicate"));
  if (result.shard.count > 1) {
    text += fmt::format(" of {}: shard {}/{}", result.total, result.shard.index, result.shard.count);
  }
  if (!study.test_rows.empty()) text += ", each with " + counted(std::ssize(study.test_rows[0]), "test row");
  text += '\n';
  for (const results::DesignSummary& design : study.designs) {
    text +=
        fmt::format("\nExample {}: n = {}, p = {} in {}, sigma = {:.4g}\n{}", printable(design.name),
                    design.n, design.coefficients.size(), counted(std::ssize(design.group_sizes), "group"),
                    design.sigma, comparison_text(by_rule(result, design.name), measures));
  }
  if (!study.designs.empty()) return text;
  const std::vector<Methods> rules = by_rule(result, "");
  text += '\n' + comparison_text(rules, measures);
  for (const Methods& methods : rules) text += frequency_text(methods, study.groups);
  return text;
}

Facts study_facts(const results::StudyFile& study) {
  return {{"n_replicates", study.result.total},
          {"shard_index", study.result.shard.index},
          {"shard_count", study.result.shard.count}};
}

std::vector<Table> study_tables(const results::StudyFile& study) {
  return {summary_table(study), frequency_table(study, true), frequency_table(study, false),
          replicate_table(study)};
}

void warn_of_replicates(Console& console, const study::StudyResult& result) {
  for (const study::Warning& warning : result.warnings) {
    console.warn(fmt::format("in {} of {} choices, first in replicate {} for {}", warning.count,
                             result.replicates.size() * result.methods.size(), warning.replicate,
                             warning.text));
  }
}

}  // namespace les::cli
