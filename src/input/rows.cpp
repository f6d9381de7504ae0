// Which rows are used, and what their response is.

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "les/files/unicode.hpp"
#include "les/input/selection.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

Index drop_where_missing(const Variable& variable, std::vector<Index>& rows) {
  return static_cast<Index>(std::erase_if(rows, [&](Index row) { return std::isnan(variable.values[row]); }));
}

void require_finite(const Variable& variable, const std::vector<Index>& rows, bool missing_allowed) {
  for (const Index row : rows) {
    const double value = variable.values[row];
    if (std::isinf(value) || (std::isnan(value) && !missing_allowed))
      refuse_value(value, variable.place(row));
  }
}

/// Losing most of a file's rows is suspicious, in one step or in several.
void report_dropped(const Source& source, Index dropped, const std::string& why, Index left, Notes& notes) {
  if (dropped == 0) return;
  notes.warn_if(2 * left < source.rows, fmt::format("dropped {} {}", counted(dropped, "row"), why));
}

void require_present(const Variable& variable, const std::vector<Index>& rows) {
  const auto is_missing = [&](Index row) { return std::isnan(variable.values[row]); };
  const auto first = std::ranges::find_if(rows, is_missing);
  if (first == rows.end()) return;
  throw InputError(fmt::format(
      "{} is missing (NA or NaN); give --missing drop to leave out the {} without {}", variable.place(*first),
      counted(std::ranges::count_if(rows, is_missing), "row"), text::shown(variable.name)));
}

void require_weights(const Variable& weights, const std::vector<Index>& rows) {
  for (const Index row : rows) {
    if (weights.values[row] >= 0) continue;
    throw InputError(fmt::format("{}: the weight {} is negative; weights must be 0 or more",
                                 weights.place(row), weights.values[row]));
  }
  if (std::ranges::none_of(rows, [&](Index row) { return weights.values[row] > 0; })) {
    throw InputError(
        fmt::format("all weights in {} are 0; some must be positive", text::shown(weights.name)));
  }
}

std::string label_of(const Variable& response, double value) {
  return response.levels.empty() ? fmt::format("{}", value + 0.0)
                                 : response.levels[static_cast<Index>(value)];
}

bool same_label(const std::string& first, const std::string& second) {
  const auto number = [](const std::string& label) {
    return text::logical_value(label) ? text::logical_value(label) : text::as_number(label);
  };
  return text::fold(first) == text::fold(second) || (number(first) && number(first) == number(second));
}

/// The position of `label` among two classes, or kAbsent.
Index find_class(const std::vector<std::string>& classes, const std::string& label) {
  auto found = std::ranges::find(classes, label);
  if (found == classes.end())
    found = std::ranges::find_if(classes, [&](const auto& one) { return same_label(one, label); });
  return found == classes.end() ? kAbsent : found - classes.begin();
}

std::vector<std::string> choose_classes(const Selection& selection, const Variable& response,
                                        const std::string& case_label) {
  std::set<double> values;
  std::vector<std::string> classes;
  for (const Index row : selection.rows) {
    if (!values.insert(response.values[row]).second) continue;
    classes.push_back(label_of(response, response.values[row]));
    if (classes.size() <= 2) continue;
    throw InputError(fmt::format("{}: {} is a third class, after {} and {}; a binomial response has two",
                                 response.place(row), text::shown(classes[2]), text::shown(classes[0]),
                                 text::shown(classes[1])));
  }
  if (classes.size() < 2) {
    throw InputError(fmt::format("the response {} has only the one class {}; a binomial response needs two",
                                 text::shown(response.name), text::shown(classes[0])));
  }
  classes = {label_of(response, *values.begin()), label_of(response, *values.rbegin())};
  const auto sounds_like_case = [](const std::string& label) {
    return text::is_one_of(label, {"case", "cases", "yes", "y", "true", "+", "positive", "pos", "affected",
                                   "disease", "diseased"});
  };
  const Index chosen = !case_label.empty() ? find_class(classes, case_label)
                       : sounds_like_case(classes[0]) && !sounds_like_case(classes[1]) ? 0
                                                                                       : 1;
  if (chosen == kAbsent) {
    throw InputError(fmt::format("--case is {}, but the response's classes are {}", text::shown(case_label),
                                 listed(to_names(classes))));
  }
  return {classes[1 - chosen], classes[chosen]};
}

}  // namespace

void refuse_value(double value, const std::string& place) {
  if (std::isinf(value))
    throw InputError(place + " is infinite; replace it with a finite number, or with NA");
  throw InputError(place +
                   " is missing (NA or NaN); give --missing drop to leave out incomplete rows, or --missing "
                   "mean to impute features");
}

std::vector<double> at_rows(const Variable& variable, const std::vector<Index>& rows) {
  std::vector<double> values(rows.size());
  std::ranges::transform(rows, values.begin(), [&](Index row) { return variable.values[row]; });
  return values;
}

void pick_rows(const Source& source, Selection& selection, Notes& notes) {
  std::vector<Index>& rows = selection.rows;
  rows.resize(source.rows);
  std::iota(rows.begin(), rows.end(), 0);
  std::erase_if(rows, [&](Index row) { return std::ranges::binary_search(source.unlisted_rows, row); });
  const auto drop = [&](const Variable& variable, const char* cure) {
    const Index dropped = drop_where_missing(variable, rows);
    if (rows.empty()) {
      throw InputError(fmt::format("no row of {} is left, since {} is always missing; {}", source.path,
                                   text::shown(variable.name), cure));
    }
    report_dropped(
        source, dropped,
        fmt::format("where {} is missing, which leaves {}", text::shown(variable.name), rows.size()),
        std::ssize(rows), notes);
  };
  const bool lenient = selection.missing != Missing::kError;
  const auto apply_to_needed = [&](const Variable& variable, bool drops, const char* cure) {
    if (drops) drop(variable, cure);
    require_present(variable, rows);
    require_finite(variable, rows, false);
  };
  if (selection.response) {
    apply_to_needed(*selection.response, lenient || source.skips_missing_response,
                    source.is_from_plink() ? "give phenotypes with --pheno" : "name another with --response");
  }
  if (selection.weights) apply_to_needed(*selection.weights, lenient, "leave out --weights");
  for (const Variable& covariate : selection.covariates) {
    if (selection.missing == Missing::kDrop) drop(covariate, "do without that covariate");
    require_finite(covariate, rows, lenient);
  }
  if (selection.weights) require_weights(*selection.weights, rows);
}

Incomplete incomplete_rows(Source& source, const Selection& selection, int part, int parts) {
  std::vector<Index> wanted;
  for (Index j = selection.n_features * part / parts; j < selection.n_features * (part + 1) / parts; ++j) {
    wanted.push_back(selection.column(j));
  }
  std::ranges::sort(wanted);
  std::vector<double> incomplete(source.rows);
  std::vector<Index> missing(wanted.size());
  source.scan("looking for missing values in", wanted, kCachedTileBytes, [&](const Tile& tile) {
    const std::span<const Index> rows = tile.among(selection.rows);
    source.encoding.visit([&]<class T>(T) {
      for (Index k = 0; k < tile.columns(); ++k) {
        const T* values = tile.column<T>(k);
        for (const Index row : rows) {
          if (!std::isnan(source.encoding.value(values[(row - tile.first_row) * tile.row_step]))) continue;
          incomplete[row] = 1;
          ++missing[tile.first_column + k];
        }
      }
    });
  });
  return {std::move(incomplete), Gaps(source, wanted, missing)};
}

void drop_rows(const Source& source, const Incomplete& incomplete, Selection& selection, Notes& notes) {
  const Index before = std::ssize(selection.rows);
  std::erase_if(selection.rows, [&](Index row) { return incomplete.rows[row] > 0; });
  const Index left = std::ssize(selection.rows);
  const std::string worst = incomplete.gaps.worst_columns(source);
  if (left == 0) {
    const bool training = selection.schema.features.size() > 0;
    throw InputError(
        fmt::format("each of the {} of {} misses a value, so --missing drop leaves none: {}; use "
                    "--missing mean{}",
                    counted(before, "row"), source.path, worst, training ? ", or --drop such columns" : ""));
  }
  if (selection.weights) require_weights(*selection.weights, selection.rows);
  report_dropped(source, before - left,
                 fmt::format("with missing features, which leaves {}: {}", left, worst), left, notes);
}

void report_imputed_covariates(const Selection& selection, Notes& notes) {
  const Index rows = std::ssize(selection.rows);
  for (const Variable& covariate : selection.covariates) {
    const Index missing =
        std::ranges::count_if(selection.rows, [&](Index row) { return std::isnan(covariate.values[row]); });
    if (missing == 0) continue;
    notes.warn_if(2 * missing > rows,
                  fmt::format("the mean stands in for the covariate {} in {} of {}",
                              text::shown(covariate.name), missing, counted(rows, "row")));
  }
}

std::vector<double> code_response(const Selection& selection, const model::FamilyTraits& family,
                                  const std::string& case_label, std::vector<std::string>& classes,
                                  Notes& notes) {
  if (!selection.response) return {};
  const Variable& response = *selection.response;
  std::vector<double> y = at_rows(response, selection.rows);
  if (family.values != model::FamilyTraits::Values::kClasses) {
    if (response.levels.empty()) return y;
    throw InputError(
        fmt::format("{}: the response {} is not a number; for two classes give --family binomial",
                    response.place(selection.rows[0]), text::shown(label_of(response, y[0]))));
  }
  const bool training = classes.empty();
  if (training) classes = choose_classes(selection, response, case_label);
  std::map<double, Index> class_of_value;
  for (std::size_t i = 0; i < y.size(); ++i) {
    const auto [entry, fresh] = class_of_value.try_emplace(y[i]);
    if (fresh) entry->second = find_class(classes, label_of(response, y[i]));
    if (entry->second == kAbsent) {
      throw InputError(fmt::format("{}: {} is none of the training data's classes, {}",
                                   response.place(selection.rows[i]), text::shown(label_of(response, y[i])),
                                   listed(to_names(classes))));
    }
    y[i] = static_cast<double>(entry->second);
  }
  if (training) {
    const Index cases = std::ranges::count(y, 1.0);
    notes.push_back(fmt::format("the case class is {} ({}), against {} ({}); --case names the other",
                                text::shown(classes[1]), counted(cases, "row"), text::shown(classes[0]),
                                counted(std::ssize(y) - cases, "row")));
    if (case_label.empty() && sounds_like_control(classes[1]) && !sounds_like_control(classes[0])) {
      notes.warn(
          fmt::format("{} sounds like the control, but it sorts last and so is the case; --case {} turns the "
                      "signs round",
                      text::shown(classes[1]), text::shown(classes[0])));
    }
  }
  return y;
}

}  // namespace les::input
