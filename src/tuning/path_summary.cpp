// How a PathSet's records become a Path.

#include <fmt/format.h>

#include "les/tuning/criteria.hpp"
#include "les/tuning/path_set.hpp"
#include "les/tuning/warnings.hpp"

namespace les::tuning {
namespace {

// A path that ended early stands still from there on.
template <class T>
const T& at_or_last(const std::vector<T>& values, std::size_t i) {
  return values[std::min(i, values.size() - 1)];
}

// A family's only measure needs no column of its own.
std::span<const model::Measure> listed_measures(const model::FamilyTraits& family) {
  return family.measures.first(family.measures.size() > 1 ? family.measures.size() : 0);
}

void add_work(const PathSet::ShapePaths& paths, Path& path) {
  for (const PathRecord& done : paths.records) {
    path.counts += done.state.counts;
    path.unconverged += std::ranges::count(done.state.fits, false, &solver::Fit::converged);
    path.limited_by_rounding = path.limited_by_rounding || done.state.limited_by_rounding;
  }
}

}  // namespace

std::vector<double> PathSet::race_errors(Index place, const model::Measure& measure) const {
  const std::vector<PathRecord>& records = shapes_[place].records;
  std::vector<double> errors;
  std::vector<double> of_folds(n_folds_, solver::kNotComputed);
  for (std::size_t i = 0; i < records[1].scores.size(); ++i) {
    for (Index fold = 0; fold < racing_folds_; ++fold)
      of_folds[fold] = measure.error(at_or_last(records[1 + fold].scores, i));
    errors.push_back(job_.folds->summarize(measure, of_folds).mean);
  }
  runner_.ranks().share(errors);
  return errors;
}

Path PathSet::summarize(std::span<const Index> places) const {
  Path path;
  path.warnings = warnings_;
  for (const Index place : places) add_shape_to(shapes_[place], path);
  for (const ShapePaths& paths : shapes_) {
    if (paths.whole().fits.empty() && !paths.whole().is_capped) add_work(paths, path);
  }
  if (job_.folds != nullptr && !path.fits.empty()) describe_folds(places, path);
  const solver::TrainingSet& training = problems_.training();
  if (needs_df_)
    add_criteria(path, family_, std::ssize(training.rows()), training.n_penalized(),
                 training.unpenalized().rank());
  // Each rank has worked these out with its own arithmetic, and all must make the same choice.
  for (Path::Series& column : path.columns) runner_.ranks().share(column.values);
  return path;
}

void PathSet::add_shape_to(const ShapePaths& paths, Path& path) const {
  add_work(paths, path);
  const solver::PathState& whole = paths.whole();
  path.separated = path.separated || whole.separated;
  path.ended_early = path.ended_early || (whole.ended && whole.fits.size() < paths.lambdas.size());
  path.fits.insert(path.fits.end(), whole.fits.begin(), whole.fits.end());
  if (n_perturbations_ > 0) add_randomized_df(paths, std::span(path.fits).last(whole.fits.size()));
  for (std::size_t i = 0; i < whole.fits.size(); ++i) {
    if (n_folds_ > 0) add_cross_validation(paths, i, path);
    if (holdout_rows_.empty()) continue;
    const model::Scores& scores = paths.records.front().scores[i];
    path.append("holdout_error", measure_.error(scores));
    for (const model::Measure& measure : listed_measures(family_))
      path.append(fmt::format("holdout_{}", measure.column), scores.*measure.score);
  }
}

void PathSet::add_randomized_df(const ShapePaths& paths, std::span<solver::Fit> fits) const {
  for (solver::Fit& fit : fits) fit.df = 0;
  for (Index which = 0; which < n_perturbations_; ++which) {
    const std::vector<double> before = responses(perturbation(which), fits);
    const std::vector<double>& after = paths.records[1 + n_folds_ + which].responses;
    for (std::size_t i = 0; i < fits.size(); ++i) fits[i].df += (after[i] - before[i]) / kPerturbations;
  }
  for (solver::Fit& fit : fits) fit.df = runner_.ranks().of_root(fit.df).value();
}

void PathSet::add_cross_validation(const ShapePaths& paths, std::size_t i, Path& path) const {
  const auto over_folds = [&](auto value_of) {
    std::vector<double> values(n_folds_);
    for (Index fold = 0; fold < n_folds_; ++fold) values[fold] = value_of(paths.records[1 + fold]);
    return values;
  };
  const Folds::Summary error = job_.folds->summarize(measure_, over_folds([&](const PathRecord& fold) {
                                                       return measure_.error(at_or_last(fold.scores, i));
                                                     }));
  const double gap = std::ranges::max(
      over_folds([&](const PathRecord& fold) { return at_or_last(fold.state.fits, i).gap; }));
  path.append("cv_mean", error.mean);
  path.append("cv_se", error.standard_error);
  path.append("cv_gap", gap);
  path.append("cv_converged", gap <= job_.settings.tolerance ? 1 : 0);
  for (const model::Measure& measure : listed_measures(family_)) {
    const auto values =
        over_folds([&](const PathRecord& fold) { return at_or_last(fold.scores, i).*measure.score; });
    path.append(fmt::format("cv_{}", measure.column), job_.folds->summarize(measure, values).mean);
  }
}

void PathSet::describe_folds(std::span<const Index> places, Path& path) const {
  const Folds& folds = *job_.folds;
  path.fold_ids = folds.ids();
  for (Index fold = 0; fold < n_folds_; ++fold) {
    const PathRecord& first = shapes_[std::ranges::min(places)].records[1 + fold];
    if (first.runaways.empty() || first.state.fits.empty()) continue;
    path.fold_runaways.push_back({folds.name(fold), first.runaways, first.state.fits.front().gap == kNoFit});
  }
  if (measure_.score == &model::Scores::deviance && !family_.rows_interact) {
    std::vector<std::vector<double>> deviances;  // for each fit, each fold's
    for (const Index place : places) {
      for (std::size_t i = 0; i < shapes_[place].whole().fits.size(); ++i) {
        std::vector<double>& of_fit = deviances.emplace_back(n_folds_);
        for (Index fold = 0; fold < n_folds_; ++fold)
          of_fit[fold] = at_or_last(shapes_[place].records[1 + fold].scores, i).deviance;
      }
    }
    warn_of_wild_fold(folds, deviances, path);
  }
  if (folds.n_unscored() == 0) return;
  path.warnings.push_back(
      fmt::format("{} of the {} folds lack {}, and count for nothing in the {}; use fewer --folds.",
                  folds.n_unscored(), n_folds_, family_.needs, measure_.label));
}

}  // namespace les::tuning
