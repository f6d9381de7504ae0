#include "les/input/samples/rows.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "les/files/unicode.hpp"
#include "les/input/samples/events.hpp"
#include "les/input/stores/filler.hpp"
#include "les/input/text/cells.hpp"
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

}  // namespace

void refuse_value(double value, const std::string& place) {
  if (std::isinf(value))
    throw InputError(place + " is infinite; replace it with a finite number, or with NA");
  throw InputError(place +
                   " is missing (NA or NaN); give --missing drop to leave out incomplete rows, or --missing "
                   "mean to impute features");
}

void pick_rows(const Source& source, Selection& selection, Notes& notes) {
  std::vector<Index>& rows = selection.rows;
  rows.resize(source.rows);
  std::iota(rows.begin(), rows.end(), 0);
  for (const JoinedFile& file : source.joined) {
    const auto dropped = static_cast<Index>(
        std::erase_if(rows, [&](Index row) { return std::ranges::binary_search(file.unlisted_rows, row); }));
    if (rows.empty())
      throw InputError(fmt::format("no sample of {} is in both {} and {}; check their ids", source.path,
                                   source.joined.front().path, file.path));
    if (!file.has_response)
      report_dropped(source, dropped, fmt::format("that {} lacks, which leaves {}", file.path, rows.size()),
                     std::ssize(rows), notes);
  }
  const auto drop = [&](const Variable& variable, const std::string& cure) {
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
  const auto apply_to_needed = [&](const Variable& variable, bool is_outcome, const std::string& cure) {
    if (lenient || (is_outcome && source.skips_missing_response)) drop(variable, cure);
    require_present(variable, rows);
    require_finite(variable, rows, false);
  };
  require_follow_up(selection);
  if (selection.response) {
    apply_to_needed(*selection.response, true,
                    source.is_from_plink() ? "give phenotypes with --pheno" : "name another with --response");
  }
  for (const auto& [kind, variable, may_be_missing] : selection.row_variables) {
    if (may_be_missing) continue;
    apply_to_needed(
        variable, kind->need == RowVariable::Need::kOutcome,
        fmt::format("{} --{}", kind->need == RowVariable::Need::kOptional ? "leave out" : "name another with",
                    kind->option));
  }
  for (const Variable& covariate : selection.covariates) {
    if (selection.missing == Missing::kDrop) drop(covariate, "do without that covariate");
    require_finite(covariate, rows, lenient);
  }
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
  report_dropped(source, before - left,
                 fmt::format("with missing features, which leaves {}: {}", left, worst), left, notes);
}

void report_imputed_covariates(const Selection& selection, Notes& notes) {
  const Index rows = std::ssize(selection.rows);
  bool has_imputed = false;
  for (const Variable& covariate : selection.covariates) {
    const Index missing =
        std::ranges::count_if(selection.rows, [&](Index row) { return std::isnan(covariate.values[row]); });
    if (missing == 0) continue;
    has_imputed = true;
    notes.warn_if(2 * missing > rows,
                  fmt::format("the mean stands in for the covariate {} in {} of {}",
                              text::shown(covariate.name), missing, counted(rows, "row")));
  }
  if (!has_imputed || selection.schema.features.size() == 0) return;
  notes.warn(
      "a row whose covariate is imputed is not adjusted for it, so features that merely go with the "
      "covariate may be "
      "selected; fill in those values, or leave out their rows");
}

}  // namespace les::input
