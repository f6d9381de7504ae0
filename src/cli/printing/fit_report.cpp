// A fit as people read it: what was found, then the details.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "options/options.hpp"
#include "printing/effects.hpp"
#include "printing/held_out.hpp"
#include "printing/report.hpp"

namespace les::cli {
namespace {

using solver::Fit;

std::string problem_lines(const results::FitFile& result) {
  const data::Schema& schema = result.schema;
  std::string text =
      fmt::format("Penalty {} for {} on {} and {} in {}\n", result.penalty, schema.response,
                  counted(std::ssize(result.training.rows), "row"),
                  counted(result.groups.n_features, "feature"), counted(result.groups.size(), "group"));
  if (const std::string_view meaning = result.family().meaning; !meaning.empty()) {
    const std::string control = schema.classes.empty() ? "0" : schema.classes.front();
    const std::string the_case = schema.classes.empty() ? "1" : schema.classes.back();
    text += fmt::format(fmt::runtime(meaning), fmt::arg("case", the_case), fmt::arg("control", control),
                        fmt::arg("event", schema.column_for("event"))) +
            '\n';
  }
  if (const std::string offset = schema.column_for("offset"); !offset.empty())
    text += "Offset: " + offset + "\n";
  return printable(text);
}

std::string figure_text(const Figure& figure, double value) {
  if (std::isnan(value)) return "-";
  return figure.is_share && value > -10 ? fmt::format("{:.3f}", value) : fmt::format("{:.4g}", value);
}

std::string null_model_phrase(const results::FitFile& result) {
  const Index q = result.schema.covariates.size();
  const std::string covariates = q == 0 ? "" : counted(q, "covariate");
  const std::string offset = result.schema.column_for("offset").empty() ? "" : "the offset";
  if (q == 0 && offset.empty()) return "the null model";
  return fmt::format("the null model ({}{}{} alone)", covariates, q > 0 && !offset.empty() ? " and " : "",
                     offset);
}

/// By the most telling figure that is known.
std::string accuracy_lines(const results::FitFile& result, Index index) {
  const std::vector<HeldOut> held_out = held_out_rows(result);
  if (held_out.empty())
    return "No rows were held out, so how well it predicts is not known; a fit with --choose cv would tell\n";
  // The folds' fits need not be empty at its lambda, so their figures would flatter it.
  if (result.path->fits[index].features.empty())
    return fmt::format("It predicts no better than {}, since it is that model\n", null_model_phrase(result));
  std::string text;
  for (const HeldOut& rows : held_out) {
    const std::vector<Figure> figures = rows.figures(result, index);
    const auto lead = std::ranges::find_if(figures, [](const Figure& one) { return !std::isnan(one.value); });
    if (lead == figures.end()) continue;
    text += fmt::format("{} {}: {}", rows.label, lead->label, figure_text(*lead, lead->value));
    if (!std::isnan(lead->null))
      text += fmt::format(", against {} for {}", figure_text(*lead, lead->null), null_model_phrase(result));
    text += '\n';
  }
  return text;
}

/// What the rule went by, as in ", with mean squared error 0.45 (standard error 0.04)".
std::string criterion_phrase(const results::FitFile& result, const Pick& pick) {
  const auto value = [&](std::string_view name) {
    const std::vector<double>* column = result.path->column(name);
    return column == nullptr ? NAN : (*column)[*pick.index];
  };
  const model::Measure& used = model::measure_of(result.family(), result.measure);
  const std::string measure = fmt::format("{}{}", used.is_ranking() ? "1 - " : "", used.label);
  if (pick.rule.starts_with("cv")) {
    return fmt::format(", with {} {:.6g} (standard error {:.2g})", measure, value("cv_mean"), value("cv_se"));
  }
  if (pick.rule == "holdout") return fmt::format(", with {} {:.6g}", measure, value("holdout_error"));
  return fmt::format(", with {} {:.6g} at {:.4g} degrees of freedom", pick.rule, value(pick.rule),
                     result.path->fits[*pick.index].df);
}

std::string choice_lines(const results::FitFile& result, const Pick& pick) {
  const Fit& fit = result.path->fits[*pick.index];
  const std::string_view shape = shape_option(result.penalty);
  std::string text = pick.rule.empty() ? "Fitted at " : fmt::format("Chosen by {}: ", printable(pick.rule));
  if (!shape.empty()) text += fmt::format("{} {:.6g}, ", shape, fit.shape);
  text +=
      fmt::format("lambda {:.6g}{}\n", fit.lambda, pick.rule.empty() ? "" : criterion_phrase(result, pick));
  if (!fit.converged) text += fmt::format("This fit DID NOT CONVERGE: its gap is {:.2g}\n", fit.gap);
  return text;
}

/// The compared fits and the null model, on the first kind of held-out rows.
std::string side_by_side(const results::FitFile& result, const Pick& pick) {
  const std::vector<HeldOut> held_out = held_out_rows(result);
  if (held_out.empty()) return "";
  const HeldOut& rows = held_out.front();
  // An older result has no null model to take a share of.
  const auto known_figures = [&](std::optional<Index> index) {
    std::vector<Figure> figures = rows.figures(result, index);
    const std::vector<Figure> of_pick = rows.figures(result, pick.index);
    std::erase_if(figures, [&](const Figure& one) {
      return std::isnan(std::ranges::find(of_pick, one.column, &Figure::column)->value);
    });
    return figures;
  };
  Table table{"", {"  model", "lambda", "groups", "features"}, {}};
  for (const Figure& figure : known_figures(pick.index)) table.columns.emplace_back(figure.label);
  const auto add = [&](std::vector<Cell> row, std::optional<Index> index) {
    for (const Figure& figure : known_figures(index)) row.emplace_back(figure_text(figure, figure.value));
    table.rows.push_back(std::move(row));
  };
  for (const Pick& one : compared_fits(result, pick)) {
    const Fit& fit = result.path->fits[*one.index];
    const bool has_other_shape = fit.shape != result.path->fits[*pick.index].shape;
    const std::string shape =
        has_other_shape ? fmt::format(", {} {:.4g}", shape_option(result.penalty), fit.shape) : "";
    std::string name = one.rule == "cv"       ? "best (cv)"
                       : one.rule == "cv-1se" ? "one-SE (cv-1se)"
                       : one.rule.empty()     ? fmt::format("fit {}", *one.index)
                                              : one.rule;
    name += shape;
    add({(one.index == pick.index ? "> " : "  ") + name, fmt::format("{:.6g}", fit.lambda),
         std::ssize(Effects(result, fit).groups), std::ssize(fit.features)},
        one.index);
  }
  if (result.null_model) add({"  null", "", Index{0}, Index{0}}, std::nullopt);
  return '\n' + table_text(table);
}

std::string left_out_line(std::size_t all, std::size_t listed, std::string_view noun,
                          std::string_view table) {
  if (all <= listed) return "";
  return fmt::format("and {}; `les show --table {}` lists all\n",
                     counted(static_cast<Index>(all - listed), fmt::format("more {}", noun)), table);
}

std::string ranked_groups_text(const results::FitFile& result, const Effects& effects) {
  constexpr std::size_t kMostGroups = 20;
  if (effects.groups.empty()) return "";
  Table table{"", {"group", "effect", "selected", "size", "strongest"}, {}};
  for (const Effects::Group& one :
       std::span(effects.groups).first(std::min(effects.groups.size(), kMostGroups))) {
    table.rows.push_back({result.groups.names[one.group], fmt::format("{:.3g}", one.effect), one.n_selected,
                          std::ssize(result.groups.members[one.group]), result.schema.features[one.leader]});
  }
  return fmt::format(
      "\nGroups, by the norm of their {}\n{}{}",
      result.is_standardized()
          ? "standardised coefficients"
          : "raw coefficients: this older result has no standard deviations, so units affect the order",
      table_text(table), left_out_line(effects.groups.size(), kMostGroups, "group", "groups"));
}

std::string ranked_coefficients_text(const results::FitFile& result, const Fit& fit, Effects effects) {
  constexpr std::size_t kMostRows = 30;  // of covariates, and of features
  const model::FamilyTraits& family = result.family();
  Table table{"", {"feature", "coefficient"}, {}};
  if (!family.effect.empty()) table.columns.emplace_back(family.effect);
  if (result.is_standardized()) table.columns.emplace_back("standardised");
  // A ratio for one unit of a column in small units is too large to mean anything.
  const bool has_ratio_per_sd = result.is_standardized() && !family.effect.empty();
  if (has_ratio_per_sd) table.columns.emplace_back("ratio per sd");
  table.columns.emplace_back("group");
  const auto add = [&](const std::string& name, double value, const Cell& ratio, std::optional<double> effect,
                       const std::string& group) {
    std::vector<Cell> row{name, value};
    if (!family.effect.empty()) row.push_back(ratio);
    if (result.is_standardized()) row.emplace_back(effect ? fmt::format("{: .3g}", *effect) : "");
    if (has_ratio_per_sd) row.emplace_back(effect ? fmt::format("{:.3g}", std::exp(*effect)) : "");
    row.emplace_back(group);
    table.rows.push_back(std::move(row));
  };
  if (family.has_intercept) add("(intercept)", fit.intercept, "", std::nullopt, "");
  const std::size_t n_covariates = std::min(fit.covariates.size(), kMostRows);
  for (std::size_t c = 0; c < n_covariates; ++c) {
    add(result.schema.covariates[static_cast<Index>(c)], fit.covariates[c], std::exp(fit.covariates[c]),
        std::nullopt, "(unpenalized)");
  }
  std::ranges::stable_sort(effects.features, std::greater(),
                           [](const Effects::Feature& one) { return std::abs(one.effect); });
  const std::size_t n_features = std::min(effects.features.size(), kMostRows);
  for (const Effects::Feature& one : std::span(effects.features).first(n_features)) {
    std::string group = result.groups.names[one.groups.front()];
    if (one.groups.size() > 1) group += fmt::format(" and {} more", one.groups.size() - 1);
    add(result.schema.features[one.feature], one.coefficient, std::exp(one.coefficient), one.effect, group);
  }
  if (table.rows.empty()) return "";
  return fmt::format("\nCoefficients for one unit of each column, by their {} size\n{}{}",
                     result.is_standardized() ? "standardised" : "raw", table_text(table),
                     left_out_line(fit.covariates.size() + fit.features.size(), n_covariates + n_features,
                                   "coefficient", "coefficients"));
}

std::string model_text(const results::FitFile& result, const Pick& pick) {
  const Fit& fit = result.path->fits[*pick.index];
  const Effects effects(result, fit);
  return fmt::format("Selected {} in {}\n", counted(std::ssize(fit.features), "feature"),
                     counted(std::ssize(effects.groups), "group")) +
         accuracy_lines(result, *pick.index) + choice_lines(result, pick) + side_by_side(result, pick) +
         ranked_groups_text(result, effects) + ranked_coefficients_text(result, fit, effects);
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

std::string gap_line(const results::FitFile& result) {
  const std::vector<Fit>& fits = result.path->fits;
  const bool convex = model::penalty_traits(result.penalty).convex;
  return fmt::format("{}; the largest {} is {:.2g} (tolerance {:g})\n", counted(std::ssize(fits), "fit"),
                     convex ? "relative duality gap" : "distance from stationarity",
                     std::ranges::max_element(fits, {}, &Fit::gap)->gap, result.tolerance);
}

}  // namespace

std::string fit_text(const results::FitFile& result, const Pick& pick) {
  const std::string found =
      pick.index ? model_text(result, pick)
                 : fmt::format(
                       "No fit was chosen{}. Each path ends as below.\n`les show --table path` lists every "
                       "fit, and `les show --index I` prints one.\n\n{}",
                       held_out_rows(result).empty() ? ", and no rows were held out" : "",
                       table_text(path_ends(result)));
  return problem_lines(result) + found + '\n' + search_text(result) + gap_line(result);
}

}  // namespace les::cli
