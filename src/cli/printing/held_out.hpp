#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "options/pick.hpp"

/// How well fits predict rows that they were not fitted to.
namespace les::cli {

/// One measure of a fit, beside the null model's on the same rows. Either may be NaN.
struct Figure {
  std::string_view column;
  std::string_view label;
  double value;
  double null;
  bool is_share = false;  ///< on a scale that ends at 1, and the higher the better
};

/// The measures, with the share of the null model's deviance that is explained. The most telling come first.
std::vector<Figure> figures_of(const model::FamilyTraits& family, std::span<const model::Measure> measures,
                               const model::Scores& scores, const model::Scores& null);

/// The folds or the holdout set.
struct HeldOut {
  std::string_view prefix;  ///< of the path's columns
  std::string_view label;   ///< to begin a sentence
  std::string_view errors;  ///< the column of the measure that was tuned by
  model::Scores null;

  /// Of a fit of the path; without an index, of the null model.
  [[nodiscard]] std::vector<Figure> figures(const results::FitFile& result, std::optional<Index> index) const;
};
/// Those that the result has, the folds first.
std::vector<HeldOut> held_out_rows(const results::FitFile& result);

/// The fits to set side by side: the best and the one-SE fit, or else the run's choice, and the pick.
std::vector<Pick> compared_fits(const results::FitFile& result, const Pick& pick);

}  // namespace les::cli
