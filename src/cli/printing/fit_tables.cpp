// A fit as programs read it. Columns and tables keep their names and order; new ones go last.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "printing/effects.hpp"
#include "printing/held_out.hpp"
#include "printing/report.hpp"

namespace les::cli {
namespace {

using solver::Fit;

Table coefficient_table(const results::FitFile& result, const Fit& fit, const Effects& effects) {
  const model::FamilyTraits& family = result.family();
  Table table{"coefficients", {"feature", "coefficient", "group"}, {}};
  if (!family.effect.empty()) std::ranges::replace(table.columns.emplace_back(family.effect), ' ', '_');
  if (result.is_standardized()) table.columns.emplace_back("standardized_coef");
  const auto add = [&](const std::string& name, double value, const std::string& groups, double effect) {
    std::vector<Cell> row{name, value, groups};
    if (!family.effect.empty()) row.emplace_back(std::exp(value));
    if (result.is_standardized()) row.emplace_back(effect);
    table.rows.push_back(std::move(row));
  };
  if (family.has_intercept) add("(intercept)", fit.intercept, "", solver::kNotComputed);
  for (Index c = 0; c < std::ssize(fit.covariates); ++c)
    add(result.schema.covariates[c], fit.covariates[c], "(unpenalized)", solver::kNotComputed);
  for (const Effects::Feature& one : effects.features) {
    std::string groups;
    for (const Index k : one.groups) groups += (k == one.groups.front() ? "" : ";") + result.groups.names[k];
    add(result.schema.features[one.feature], one.coefficient, groups, one.effect);
  }
  return table;
}

Table group_effect_table(const results::FitFile& result, const Effects& effects) {
  Table table{"groups", {"group", "size", "selected", "strongest_feature", "norm"}, {}};
  if (result.is_standardized()) table.columns.emplace_back("standardized_norm");
  for (const Effects::Group& one : effects.groups) {
    table.rows.push_back({result.groups.names[one.group], std::ssize(result.groups.members[one.group]),
                          one.n_selected, result.schema.features[one.leader], one.norm});
    if (result.is_standardized()) table.rows.back().emplace_back(one.effect);
  }
  return table;
}

Table model_table(const results::FitFile& result, const Pick& pick) {
  constexpr double kNone = solver::kNotComputed;
  const std::vector<HeldOut> held_out = held_out_rows(result);
  Table table{"models", {"model", "index", "shape", "lambda", "n_features", "n_groups"}, {}};
  for (const HeldOut& rows : held_out) {
    for (const Figure& figure : rows.figures(result, std::nullopt))
      table.columns.push_back(fmt::format("{}_{}", rows.prefix, figure.column));
  }
  const auto add = [&](std::vector<Cell> row, std::optional<Index> index) {
    for (const HeldOut& rows : held_out) {
      for (const Figure& figure : rows.figures(result, index)) row.emplace_back(figure.value);
    }
    table.rows.push_back(std::move(row));
  };
  for (const Pick& one : compared_fits(result, pick)) {
    const Fit& fit = result.path->fits[*one.index];
    add({one.rule.empty() ? "given" : one.rule, *one.index, fit.shape, fit.lambda, std::ssize(fit.features),
         std::ssize(Effects(result, fit).groups)},
        one.index);
  }
  if (result.null_model && !held_out.empty())
    add({"no features", kNone, kNone, kNone, Index{0}, Index{0}}, std::nullopt);
  return table;
}

Table search_table(const tuning::SearchLog& log) {
  Table table{"search", {"shape", "n_fits", "best_error", "stop"}, {}};
  for (const auto& entry : log.paths)
    table.rows.push_back({entry.shape, entry.n_fits, entry.best_error, entry.stop});
  return table;
}

}  // namespace

Table path_table(const results::FitFile& result) {
  const tuning::Path& path = *result.path;
  const auto groups = study::selected_groups(result.groups, path.fits);
  const bool has_df = std::ranges::any_of(path.fits, [](const Fit& fit) { return !std::isnan(fit.df); });
  Table table{"path",
              {"index", "shape", "lambda", "n_features", "n_groups", "intercept", "rss", "gap", "converged"},
              {}};
  if (has_df) table.columns.emplace_back("df");
  for (const tuning::Path::Series& column : path.columns) table.columns.push_back(column.name);
  for (Index i = 0; i < std::ssize(path.fits); ++i) {
    const Fit& fit = path.fits[i];
    std::vector<Cell> row{i,
                          fit.shape,
                          fit.lambda,
                          std::ssize(fit.features),
                          std::ssize(groups[i]),
                          fit.intercept,
                          fit.deviance,
                          fit.gap,
                          Index{fit.converged ? 1 : 0}};
    if (has_df) row.emplace_back(fit.df);
    for (const tuning::Path::Series& column : path.columns) row.emplace_back(column.values[i]);
    table.rows.push_back(std::move(row));
  }
  return table;
}

Facts fit_facts(const results::FitFile& result, const Pick& pick) {
  Facts facts{{"penalty", result.penalty},
              {"tune", result.tune},
              {"response", result.schema.response},
              {"n_rows", std::ssize(result.training.rows)},
              {"tolerance", result.tolerance}};
  if (!result.schema.classes.empty()) facts.emplace_back("case", result.schema.classes.back());
  if (!pick.index) return facts;
  const Fit& fit = result.path->fits[*pick.index];
  facts.insert(facts.end(), {{"index", *pick.index},
                             {"lambda", fit.lambda},
                             {"shape", fit.shape},
                             {"intercept", fit.intercept},
                             {"gap", fit.gap}});
  return facts;
}

std::vector<Table> fit_tables(const results::FitFile& result, const Pick& pick) {
  std::vector<Table> tables;
  tables.push_back(path_table(result));
  if (!result.path->search.paths.empty()) tables.push_back(search_table(result.path->search));
  if (!pick.index) return tables;
  const Fit& fit = result.path->fits[*pick.index];
  const Effects effects(result, fit);
  tables.insert(tables.begin(), coefficient_table(result, fit, effects));
  tables.push_back(group_effect_table(result, effects));
  tables.push_back(model_table(result, pick));
  return tables;
}

}  // namespace les::cli
