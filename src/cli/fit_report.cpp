#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "options.hpp"
#include "report.hpp"

namespace les::cli {
namespace {

using solver::Fit;

const model::FamilyTraits& family_of(const results::FitFile& result) {
  return model::family_traits(result.provenance.family);
}

/// Group by group; a feature in several groups stands once, under all of their names.
void add_selected_features(Table& table, const results::FitFile& result, const Fit& fit) {
  std::vector<bool> selected(result.groups.n_features);
  for (const Index feature : fit.features) selected[feature] = true;
  std::vector<Index> row_of(fit.features.size(), -1);
  for (Index k = 0; k < result.groups.size(); ++k) {
    for (const Index feature : result.groups.members[k]) {
      if (!selected[feature]) continue;
      const auto i = std::ranges::lower_bound(fit.features, feature) - fit.features.begin();
      if (row_of[i] >= 0) {
        std::get<std::string>(table.rows[row_of[i]][2]) += ";" + result.groups.names[k];
        continue;
      }
      row_of[i] = std::ssize(table.rows);
      table.rows.push_back({result.schema.features[feature], fit.values[i], result.groups.names[k]});
    }
  }
}

Table coefficient_table(const results::FitFile& result, const Fit& fit) {
  const model::FamilyTraits& family = family_of(result);
  Table table{"coefficients", {"feature", "coefficient", "group"}, {}};
  if (family.has_intercept) table.rows.push_back({"(intercept)", fit.intercept, ""});
  for (Index c = 0; c < std::ssize(fit.covariates); ++c) {
    table.rows.push_back({result.schema.covariates[c], fit.covariates[c], "(unpenalized)"});
  }
  add_selected_features(table, result, fit);
  if (family.effect.empty()) return table;
  std::ranges::replace(table.columns.emplace_back(family.effect), ' ', '_');
  for (std::vector<Cell>& row : table.rows) row.emplace_back(std::exp(std::get<double>(row[1])));
  return table;
}

Table path_table(const results::FitFile& result) {
  const tuning::Path& path = *result.path;
  const auto groups = study::selected_groups(result.groups, path.fits);
  const bool has_df = std::ranges::any_of(path.fits, [](const Fit& fit) { return !std::isnan(fit.df); });
  Table table{"path",
              {"index", "shape", "lambda", "n_features", "n_groups", "intercept", "rss", "gap", "converged"},
              {}};
  if (has_df) table.columns.emplace_back("df");
  for (const tuning::Path::Column& column : path.columns) table.columns.push_back(column.name);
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
    for (const tuning::Path::Column& column : path.columns) row.emplace_back(column.values[i]);
    table.rows.push_back(std::move(row));
  }
  return table;
}

Table search_table(const tuning::SearchLog& log) {
  Table table{"search", {"shape", "n_fits", "best_error", "stop"}, {}};
  for (const auto& entry : log.paths)
    table.rows.push_back({entry.shape, entry.n_fits, entry.best_error, entry.stop});
  return table;
}

std::string search_text(const results::FitFile& result) {
  using Log = tuning::SearchLog;
  const Log& log = result.path->search;
  if (log.paths.empty()) return "";
  const auto [least, most] = std::ranges::minmax(log.paths, {}, &Log::Entry::shape);
  const std::string_view shape = shape_option(result.penalty);
  std::string text = fmt::format("{} search of {}", log.patience > 0 ? "Guided" : "Grid",
                                 counted(std::ssize(log.paths), "path"));
  if (log.paths.size() > 1) text += fmt::format(", {} {:.3g} to {:.3g}", shape, least.shape, most.shape);
  const std::map<std::string, std::string> reasons{
      {Log::kBracketed, ", until the best alpha lay between worse ones"},
      {Log::kFlat, ", until a further step gained next to nothing"},
      {Log::kRangeEnd, ", until the end of alpha's range"},
      {Log::kNoGroups, ", since alpha changes nothing for single features"},
      {Log::kPastBest, fmt::format("at least {} lambdas past the best", log.patience)},
      {Log::kGridEnd, "at the last lambda"},
      {Log::kSizeLimit, "at the limit on size"},
      {Log::kSeparated, "at a perfect fit"}};
  if (reasons.contains(log.alpha_stop)) text += reasons.at(log.alpha_stop);
  std::vector<std::string> ends;
  for (const auto& [stop, words] : reasons) {
    if (const Index count = std::ranges::count(log.paths, stop, &Log::Entry::stop); count > 0)
      ends.push_back(fmt::format("{} ended {}", count, words));
  }
  return fmt::format("{}; {}\n", text, fmt::join(ends, ", "));
}

/// The last fit of each shape.
Table path_ends(const results::FitFile& result) {
  Table table = path_table(result);
  const std::vector<Fit>& fits = result.path->fits;
  std::erase_if(table.rows, [&](const std::vector<Cell>& row) {
    const Index i = std::get<Index>(row.front());
    return i + 1 < std::ssize(fits) && fits[i + 1].shape == fits[i].shape;
  });
  return table;
}

/// What the rule went by, as in "cv mean squared error 0.45 (standard error 0.04)".
std::string criterion_phrase(const results::FitFile& result, Index index) {
  const auto value = [&](std::string_view name) {
    const std::vector<double>* column = result.path->column(name);
    return column == nullptr ? NAN : (*column)[index];
  };
  const model::Measure& used = model::measure_of(family_of(result), result.measure);
  const std::string measure = fmt::format("{}{}", used.is_ranking() ? "1 - " : "", used.label);
  if (result.tune.starts_with("cv")) {
    return fmt::format(", with {} {:.6g} (standard error {:.2g})", measure, value("cv_mean"), value("cv_se"));
  }
  if (result.tune == "holdout") return fmt::format(", with {} {:.6g}", measure, value("holdout_error"));
  return fmt::format(", with {} {:.6g} at {:.4g} degrees of freedom", result.tune, value(result.tune),
                     result.path->fits[index].df);
}

/// How well the fit ranks held-out rows, if the family has such a measure.
std::string ranking_line(const results::FitFile& result, Index index) {
  for (const model::Measure& measure : family_of(result).measures) {
    for (const char* rows : {"cv", "holdout"}) {
      const std::vector<double>* column = result.path->column(fmt::format("{}_{}", rows, measure.column));
      if (measure.is_ranking() && column != nullptr && !std::isnan((*column)[index]))
        return fmt::format("The {} on held-out rows is {:.4f}\n", measure.label, (*column)[index]);
    }
  }
  return "";
}

/// What the linear predictor stands for, where that is not plain.
std::string response_lines(const results::FitFile& result) {
  using Values = model::FamilyTraits::Values;
  const data::Schema& schema = result.schema;
  const Values values = family_of(result).values;
  std::string text;
  if (values == Values::kClasses)
    text = fmt::format("Binomial: the log odds of the case '{}' against '{}'\n", schema.classes[1],
                       schema.classes[0]);
  if (values == Values::kCounts) text = "Poisson: the log of the mean count\n";
  if (values == Values::kTimes)
    text = fmt::format("Cox: the log hazard of the event {} = {}\n", schema.event,
                       schema.classes.empty() ? "1" : schema.classes.back());
  if (!schema.offset.empty()) text += fmt::format("Offset: {}\n", schema.offset);
  return printable(text);
}

std::string model_text(const results::FitFile& result, Index index) {
  const Fit& fit = result.path->fits[index];
  const std::string_view shape = shape_option(result.penalty);
  std::string text = result.tune == "none" ? "Fitted at " : fmt::format("Chosen by {}: ", result.tune);
  if (!shape.empty()) text += fmt::format("{} {:.6g}, ", shape, fit.shape);
  text += fmt::format("lambda {:.6g}{}\n", fit.lambda,
                      result.tune == "none" ? "" : criterion_phrase(result, index));
  text += ranking_line(result, index);
  if (!fit.converged) text += fmt::format("This fit DID NOT CONVERGE: its gap is {:.2g}\n", fit.gap);
  const Index n_groups = std::ssize(study::selected_groups(result.groups, {&fit, 1}).front());
  return text + fmt::format("Selected {} in {}\n\n{}", counted(std::ssize(fit.features), "feature"),
                            counted(n_groups, "group"), table_text(coefficient_table(result, fit)));
}

}  // namespace

std::string fit_text(const results::FitFile& result) {
  const std::vector<Fit>& fits = result.path->fits;
  std::string text = printable(
      fmt::format("Penalty {} for {} on {} and {} in {}\n", result.penalty, result.schema.response,
                  counted(std::ssize(result.training.rows), "row"),
                  counted(result.groups.n_features, "feature"), counted(result.groups.size(), "group")));
  text += response_lines(result);
  const bool convex = model::penalty_traits(result.penalty).convex;
  text += fmt::format("{}; the largest {} is {:.2g} (tolerance {:g})\n", counted(std::ssize(fits), "fit"),
                      convex ? "relative duality gap" : "distance from stationarity",
                      std::ranges::max_element(fits, {}, &Fit::gap)->gap, result.tolerance);
  text += search_text(result);
  if (result.chosen) return text + model_text(result, *result.chosen);
  return text + "None was chosen. Each path ends as below; `les show --table path` lists every fit.\n\n" +
         table_text(path_ends(result));
}

Facts fit_facts(const results::FitFile& result) {
  Facts facts{{"penalty", result.penalty},
              {"tune", result.tune},
              {"response", result.schema.response},
              {"n_rows", std::ssize(result.training.rows)},
              {"tolerance", result.tolerance}};
  if (!result.schema.classes.empty()) facts.emplace_back("case", result.schema.classes.back());
  if (!result.chosen) return facts;
  const Fit& fit = result.path->fits[*result.chosen];
  facts.insert(facts.end(), {{"index", *result.chosen},
                             {"lambda", fit.lambda},
                             {"shape", fit.shape},
                             {"intercept", fit.intercept},
                             {"gap", fit.gap}});
  return facts;
}

std::vector<Table> fit_tables(const results::FitFile& result) {
  std::vector<Table> tables;
  if (result.chosen) tables.push_back(coefficient_table(result, result.path->fits[*result.chosen]));
  tables.push_back(path_table(result));
  if (!result.path->search.paths.empty()) tables.push_back(search_table(result.path->search));
  return tables;
}

}  // namespace les::cli
