// Which rows are used.

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "les/files/unicode.hpp"
#include "les/input/stores/filler.hpp"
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
  if (selection.events)
    apply_to_needed(*selection.events, lenient || source.skips_missing_response, "name another with --event");
  if (selection.offset) apply_to_needed(*selection.offset, lenient, "name another with --offset");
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
  const std::vector<Index> missing = filler_for(source).find_missing(source, selection, wanted, incomplete);
  return {std::move(incomplete), MissingCounts(source, wanted, missing)};
}

void drop_rows(const Source& source, const Incomplete& incomplete, Selection& selection, Notes& notes) {
  const Index before = std::ssize(selection.rows);
  std::erase_if(selection.rows, [&](Index row) { return incomplete.rows[row] > 0; });
  const Index left = std::ssize(selection.rows);
  const std::string worst = incomplete.missing_counts.worst_columns(source);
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

}  // namespace les::input
