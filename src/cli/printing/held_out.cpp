#include "printing/held_out.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace les::cli {

std::vector<Figure> figures_of(const model::FamilyTraits& family, std::span<const model::Measure> measures,
                               const model::Scores& scores, const model::Scores& null) {
  const auto explained = [&](double deviance) {
    return null.deviance > 0 ? 1 - deviance / null.deviance : model::kNoScore;
  };
  std::vector<Figure> figures{{family.is_least_squares ? "r_squared" : "deviance_explained",
                               family.is_least_squares ? "R-squared" : "deviance explained",
                               explained(scores.deviance), explained(null.deviance), true}};
  for (const model::Measure& measure : measures) {
    figures.insert(measure.is_ranking() ? figures.begin() : figures.end(),
                   Figure{measure.column, measure.label, scores.*measure.score, null.*measure.score,
                          measure.is_ranking()});
  }
  return figures;
}

std::vector<Figure> HeldOut::figures(const results::FitFile& result, std::optional<Index> index) const {
  const model::FamilyTraits& family = result.family();
  model::Scores scores = null;
  // A fit without features is the null model. The folds' fits at its lambda need not be empty, and the least
  // coefficient gives them their whole AUC or C-index.
  if (!index || (result.null_model && result.path->fits[*index].features.empty()))
    return figures_of(family, family.measures, null, null);
  for (const model::Measure& measure : family.measures) {
    // A family's only measure has no column of its own.
    const std::vector<double>* column = result.path->column(
        family.measures.size() == 1 ? std::string(errors) : fmt::format("{}_{}", prefix, measure.column));
    scores.*measure.score = column != nullptr ? (*column)[*index] : model::kNoScore;
  }
  return figures_of(family, family.measures, scores, null);
}

std::vector<HeldOut> held_out_rows(const results::FitFile& result) {
  const tuning::NullModel null = result.null_model.value_or(tuning::NullModel());
  std::vector<HeldOut> all{{"cv", "Cross-validated", "cv_mean", null.cv},
                           {"holdout", "Holdout", "holdout_error", null.holdout}};
  std::erase_if(all, [&](const HeldOut& rows) { return result.path->column(rows.errors) == nullptr; });
  return all;
}

std::vector<Pick> compared_fits(const results::FitFile& result, const Pick& pick) {
  std::vector<Pick> fits;
  for (const tuning::Rule rule : {tuning::Rule::kCv, tuning::Rule::kCvOneSe}) {
    if (const auto choice = result.choice_of(rule))
      fits.push_back({choice->index, std::string(tuning::rule_name(rule))});
  }
  for (const Pick& other : {stored_pick(result), pick}) {
    if (other.index && std::ranges::count(fits, other.index, &Pick::index) == 0) fits.push_back(other);
  }
  return fits;
}

}  // namespace les::cli
