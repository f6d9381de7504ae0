// How a PathSet's paths grow.

#include "les/tuning/path_set.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "les/data/random.hpp"
#include "les/parallel/bytes.hpp"
#include "les/tuning/criteria.hpp"

namespace les::tuning {
namespace {

template <class T>
void insert_at(Index place, const std::vector<T>& values, std::vector<T>& all) {
  all.insert(all.begin() + place, values.begin(), values.end());
}

// A penalty that is not convex has walked its whole grid.
void cut_to_size(const solver::Problem& problem, const solver::Settings& settings, solver::PathState& state) {
  const auto first = std::ranges::find_if(
      state.fits, [&](const solver::Fit& fit) { return solver::is_too_large(problem, settings, fit); });
  state.is_capped = first != state.fits.end();
  state.fits.erase(first, state.fits.end());
}

}  // namespace

PathSet::PathSet(Problems& problems, const SearchJob& job, farm::TaskRunner& runner)
    : problems_(problems),
      job_(job),
      runner_(runner),
      family_(model::family_traits(job.settings.family)),
      measure_(model::measure_of(family_, job.plan.measure)),
      grid_(problems.whole(job.settings), job.settings, job.plan.conventions, runner.ranks()),
      n_folds_(job.folds != nullptr ? job.folds->size() : 0),
      needs_df_(std::ranges::any_of(job.plan.rules, is_criterion)),
      n_perturbations_(job.plan.df == DfMethod::kRandomized && needs_df_ ? kPerturbations : 0),
      holdout_rows_(job.plan.holdout_rows) {
  if (holdout_rows_.empty() && std::ranges::count(job.plan.rules, Rule::kHoldout) > 0)
    holdout_rows_ = all_rows(*job.plan.holdout);
}

Index PathSet::add_shape(double shape) {
  shapes_.push_back({shape, grid_.lambdas(shape), std::vector(n_variants(), PathRecord{.is_current = true}),
                     !shapes_.empty() && grid_.alpha_is_idle()});
  return std::ssize(shapes_) - 1;
}

void PathSet::extend(const std::string& stage, std::vector<Target> targets) {
  const bool convex = model::penalty_traits(job_.settings.penalty).convex;
  for (Target& target : targets) {
    const Index count = std::ssize(shapes_[target.shape].lambdas);
    target.length = convex ? std::min(target.length, count) : count;
  }
  if (is_racing()) {
    run(stage, targets, 1, 1 + racing_folds_);
  } else if (job_.settings.limits_size() && n_variants() > 1 && convex) {
    // A limit is on the model. Its folds go as far as it does, whatever their own sizes.
    run(stage, targets, 0, 1);
    for (Target& target : targets) target.length = std::ssize(shapes_[target.shape].whole().fits);
    run(stage + " of folds", targets, 1, n_variants());
  } else {
    run(stage, targets, 0, n_variants());
  }
}

bool PathSet::is_finished(Target target) const {
  const ShapePaths& paths = shapes_[target.shape];
  return paths.records[is_racing() ? 1 : 0].state.is_finished(
      std::min(target.length, std::ssize(paths.lambdas)));
}

// Shapes vary fastest, so that a team's next task usually needs the rows that it has prepared.
void PathSet::run(const std::string& stage, std::span<const Target> targets, Index first_variant,
                  Index end_variant) {
  const Index width = std::ssize(targets);
  const auto work = [&](Index index, farm::Task& task) {
    const Target target = targets[index % width];
    // A copy keeps its number among the tasks, which checkpoints go by.
    return parallel::pack(shapes_[target.shape].is_copy
                              ? PathRecord{.is_current = true}
                              : fit_one(first_variant + index / width, target, task));
  };
  std::vector<PathRecord> records;
  for (std::string& bytes : runner_.run(stage, (end_variant - first_variant) * width, work))
    records.push_back(parallel::unpack<PathRecord>(std::exchange(bytes, {})));
  review_old_records(records, work);
  for (Index index = 0; index < std::ssize(records); ++index)
    shapes_[targets[index % width].shape].records[first_variant + index / width] = std::move(records[index]);
  for (ShapePaths& paths : shapes_) {
    if (paths.is_copy) copy_first_shape(paths);
  }
}

void PathSet::copy_first_shape(ShapePaths& to) const {
  to.records = shapes_.front().records;
  for (PathRecord& record : to.records) record.state.counts = {};
  std::vector<solver::Fit>& fits = to.records.front().state.fits;
  for (std::size_t i = 0; i < fits.size(); ++i) {
    fits[i].shape = to.shape;
    fits[i].lambda = to.lambdas[i];
  }
}

// The first release screened in single precision, in the response's own units.
void PathSet::review_old_records(std::vector<PathRecord>& records, const farm::TaskRunner::Work& work) {
  constexpr double kSafeUnit = 1e9;
  const Index count = std::ranges::count(records, false, &PathRecord::is_current);
  if (count == 0) return;
  const Agreed unit = runner_.ranks().of_root(problems_.whole(job_.settings).unit());
  if (unit < kSafeUnit && unit > 1 / kSafeUnit) {
    warnings_.push_back(fmt::format(
        "{} of the {} paths come from an earlier les, whose gaps can be too low on wild values or nearly "
        "collinear columns; run without --resume to certify them anew.",
        count, records.size()));
    return;
  }
  for (Index index = 0; index < std::ssize(records); ++index) {
    if (records[index].is_current) continue;
    const auto again = [&](Index, farm::Task& task) { return work(index, task); };
    records[index] = parallel::unpack<PathRecord>(
        farm::InlineRunner(problems_.team_data().team).run("", 1, again).front());
  }
}

PathRecord PathSet::fit_one(Index variant, Target target, farm::Task& task) {
  const data::Dataset& dataset = problems_.team_data().dataset;
  solver::Settings settings = job_.settings;
  if (variant == 0) {
    const solver::Problem& problem = problems_.whole(settings);
    PathRecord done =
        walk(problem, settings, variant, target, task,
             [&](std::span<solver::Fit> fits, Index place, PathRecord& record) {
               if (holdout_rows_.empty()) return;
               insert_at(place, predictor_for(problem, *job_.plan.holdout).score(holdout_rows_, fits),
                         record.scores);
             });
    if (!model::penalty_traits(settings.penalty).convex) cut_to_size(problem, settings, done.state);
    return done;
  }
  settings.max_features = settings.max_groups = solver::kNoLimit;
  if (const Index fold = variant - 1; fold < n_folds_) {
    const Folds& folds = *job_.folds;
    if (!job_.fold_weights.empty()) settings.group_weights = job_.fold_weights[fold];
    const solver::Problem& problem = problems_.part(settings, folds.kept(fold));
    PathRecord done = walk(problem, settings, variant, target, task,
                           [&](std::span<solver::Fit> fits, Index place, PathRecord& record) {
                             const Predictor predictor = predictor_for(problem, dataset);
                             insert_at(place,
                                       predictor.score_fold(folds.held_out(fold), folds.kept(fold),
                                                            folds.deviance_weight(fold), fits),
                                       record.scores);
                           });
    done.runaways = problem.runaways();
    if (problem.has_no_fit())
      std::ranges::fill(done.state.fits, solver::Fit{.gap = kNoFit, .converged = false});
    return done;
  }
  const std::vector<double> noise = perturbation(variant - 1 - n_folds_);
  std::vector<double> y = dataset.y;
  for (std::size_t i = 0; i < noise.size(); ++i) y[problems_.training().rows()[i]] += noise[i];
  const solver::Problem problem(problems_.training(), y,
                                {.orthonormal = model::penalty_traits(settings.penalty).orthonormal});
  return walk(problem, settings, variant, target, task,
              [&](std::span<solver::Fit> fits, Index place, PathRecord& record) {
                insert_at(place, responses(noise, fits), record.responses);
              });
}

// The solver starts afresh at each stretch, interrupted or not, so that resuming changes no bit.
PathRecord PathSet::walk(const solver::Problem& problem, const solver::Settings& settings, Index variant,
                         Target target, farm::Task& task, const Keep& keep) const {
  const ShapePaths& paths = shapes_[target.shape];
  PathRecord record =
      task.partial().empty() ? paths.records[variant] : parallel::unpack<PathRecord>(task.partial());
  solver::PathState& state = record.state;
  // Work is saved between stretches. A small path is not worth the fresh starts, and walks a default grid in
  // one.
  constexpr Index kLargeEntries = 100'000'000;
  constexpr Index kShortStretch = 36;
  constexpr Index kLongStretch = 128;
  const bool is_whole = variant == 0;
  const bool is_large = problem.dataset().n_rows() * problem.dataset().n_features() >= kLargeEntries;
  // Later fits hold more columns, and take longer.
  const auto effort = [](Index fits) { return std::pow(static_cast<double>(fits), 2); };
  const double before = effort(std::ssize(paths.records[variant].state.fits));
  const auto on_fit = [&](Index done) {
    task.advance((effort(done) - before) / (effort(target.length) - before));
  };
  const solver::PathRequest request{paths.shape, std::span(paths.lambdas).first(target.length),
                                    is_whole && needs_df_ && n_perturbations_ == 0,
                                    is_large ? kShortStretch : kLongStretch, on_fit};
  for (bool is_new = false; !state.is_finished(target.length); is_new = true) {
    if (is_new) task.save_partial(parallel::pack(record));
    const std::span<solver::Fit> fits = solver::extend_path(problem, settings, request, state);
    if (fits.empty()) continue;
    keep(fits, fits.data() - state.fits.data(), record);
    if (is_whole) continue;
    for (solver::Fit& fit : fits) fit = {.gap = fit.gap, .converged = fit.converged};
  }
  if (state.is_finished(std::ssize(paths.lambdas))) state.last = state.earlier = {};
  state.starts = {};
  return record;
}

std::vector<double> PathSet::perturbation(Index which) const {
  // Small beside the noise in y, and large beside the error that the tolerance allows.
  constexpr double kOfSd = 0.05;
  const double sd = problems_.whole(job_.settings).response_sd();
  data::Random random(job_.plan.seed, data::Purpose::kTrace, which + 1);
  std::vector<double> noise(problems_.training().rows().size());
  for (double& value : noise) value = kOfSd * (sd > 0 ? sd : 1) * random.normal();
  return noise;
}

// noise'fitted over the noise's mean square. Centring the fitted values leaves out the intercept.
std::vector<double> PathSet::responses(const std::vector<double>& noise,
                                       std::span<const solver::Fit> fits) const {
  const solver::TrainingSet& training = problems_.training();
  const double size = data::dense::norm(noise) / std::sqrt(static_cast<double>(noise.size()));
  std::vector<double> products;
  predictor_for(problems_.problem(), problems_.team_data().dataset)
      .for_each_eta(training.rows(), fits, [&](std::span<const double> eta) {
        double mean = 0;
        double product = 0;
        for (std::size_t i = 0; i < eta.size(); ++i) mean += training.weights()[training.rows()[i]] * eta[i];
        for (std::size_t i = 0; i < eta.size(); ++i) product += noise[i] / size * (eta[i] - mean);
        products.push_back(product / size);
      });
  return products;
}

}  // namespace les::tuning
