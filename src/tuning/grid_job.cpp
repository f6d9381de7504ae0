#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <utility>

#include "les/data/random.hpp"
#include "les/parallel/bytes.hpp"
#include "les/solver/path.hpp"
#include "les/tuning/criteria.hpp"
#include "les/tuning/grid.hpp"
#include "les/tuning/warnings.hpp"

namespace les::tuning {
namespace {

/// One path, finished or not. Only the training rows' own paths keep their coefficients.
struct PathRecord {
  solver::PathState state{};
  std::vector<model::Scores> scores{};  // on the fold or the holdout set
  std::vector<double> responses{};      // to the perturbation
  std::vector<Index> runaways{};        // of a fold, with its first shape
  bool is_current = false;              // else the first release began it

  template <class Archive>
  void fields(Archive& archive) {
    archive(state, scores, responses);
    archive.added_later(runaways, state.starts, state.has_all_starts, state.limited_by_rounding, is_current);
  }
};

// A path that ended early stands still from there on.
template <class T>
const T& at_or_last(const std::vector<T>& values, std::size_t i) {
  return values[std::min(i, values.size() - 1)];
}

template <class T>
void insert_at(Index place, const std::vector<T>& values, std::vector<T>& all) {
  all.insert(all.begin() + place, values.begin(), values.end());
}

class GridRun {
 public:
  GridRun(Problems& problems, const GridJob& job, farm::TaskRunner& runner)
      : problems_(problems),
        team_(problems.team_data().team),
        dataset_(problems.team_data().dataset),
        job_(job),
        runner_(runner),
        family_(model::family_traits(job.settings.family)),
        measure_(model::measure_of(family_, job.plan.measure)),
        grid_(problems.whole(job.settings), job.settings, job.plan.conventions, runner.ranks()),
        n_shapes_(std::ssize(grid_.shapes)),
        n_folds_(job.folds != nullptr ? job.folds->size() : 0),
        needs_df_(std::ranges::any_of(job.plan.rules, is_criterion)),
        n_perturbations_(job.plan.df == DfMethod::kRandomized && needs_df_ ? kPerturbations : 0),
        has_holdout_(std::ranges::count(job.plan.rules, Rule::kHoldout) > 0) {}

  Path run(const std::string& stage) {
    // Shapes vary fastest, so that a team's next task usually needs the rows that it has prepared.
    const auto work = [&](Index index, farm::Task& task) {
      return parallel::pack(fit_one(index / n_shapes_, index % n_shapes_, task));
    };
    Path path;
    for (std::string& bytes : runner_.run(stage, (1 + n_folds_ + n_perturbations_) * n_shapes_, work)) {
      records_.push_back(parallel::unpack<PathRecord>(std::exchange(bytes, {})));
    }
    review_old_records(work, path);
    for (const PathRecord& done : records_) {
      path.counts += done.state.counts;
      path.unconverged += std::ranges::count(done.state.fits, false, &solver::Fit::converged);
      path.limited_by_rounding = path.limited_by_rounding || done.state.limited_by_rounding;
    }
    for (Index shape = 0; shape < n_shapes_; ++shape) add_shape(shape, path);
    if (job_.folds != nullptr) describe_folds(path);
    const solver::TrainingSet& training = problems_.training();
    if (needs_df_) {
      add_criteria(path, family_, std::ssize(training.rows()), training.n_penalized(),
                   training.unpenalized().rank());
    }
    // Each rank has worked these out with its own arithmetic, and all must make the same choice.
    for (Path::Column& column : path.columns) runner_.ranks().share(column.values);
    return path;
  }

 private:
  static constexpr Index kPerturbations = 5;
  static constexpr double kNoFit = std::numeric_limits<double>::infinity();
  /// Adds to the record what is kept of some new fits, which stand at this place of the path.
  using Summarize = std::function<void(std::span<solver::Fit>, Index place, PathRecord&)>;

  /// Variant 0 is the training rows; then come the folds, then the perturbations.
  PathRecord& record(Index variant, Index shape) { return records_[variant * n_shapes_ + shape]; }

  PathRecord fit_one(Index variant, Index shape, farm::Task& task) {
    solver::Settings settings = job_.settings;
    if (variant == 0) {
      const solver::Problem& problem = problems_.whole(settings);
      return walk(problem, settings, shape, true, task,
                  [&](std::span<solver::Fit> fits, Index place, PathRecord& record) {
                    if (!has_holdout_) return;
                    insert_at(place,
                              predictor_for(problem.training(), *job_.plan.holdout)
                                  .score(all_rows(*job_.plan.holdout), fits),
                              record.scores);
                  });
    }
    if (const Index fold = variant - 1; fold < n_folds_) {
      if (!job_.fold_weights.empty()) settings.group_weights = job_.fold_weights[fold];
      const solver::Problem& problem = problems_.part(settings, job_.folds->kept(fold));
      PathRecord done = walk(problem, settings, shape, false, task,
                             [&](std::span<solver::Fit> fits, Index place, PathRecord& record) {
                               insert_at(place,
                                         predictor_for(problem.training(), dataset_)
                                             .score_fold(job_.folds->held_out(fold), job_.folds->kept(fold),
                                                         job_.folds->deviance_weight(fold), fits),
                                         record.scores);
                             });
      if (shape == 0) done.runaways = problem.runaways();
      if (problem.has_no_fit())
        std::ranges::fill(done.state.fits, solver::Fit{.gap = kNoFit, .converged = false});
      return done;
    }
    const std::vector<double> noise = perturbation(variant - 1 - n_folds_);
    std::vector<double> y = dataset_.y;
    for (std::size_t i = 0; i < noise.size(); ++i) y[problems_.training().rows()[i]] += noise[i];
    const solver::Problem problem(problems_.training(), y,
                                  {.orthonormal = model::penalty_traits(settings.penalty).orthonormal});
    return walk(problem, settings, shape, false, task,
                [&](std::span<solver::Fit> fits, Index place, PathRecord& record) {
                  insert_at(place, responses(noise, fits), record.responses);
                });
  }

  // The solver starts afresh at each stretch, interrupted or not, so that resuming changes no bit.
  PathRecord walk(const solver::Problem& problem, const solver::Settings& settings, Index shape,
                  bool is_whole, farm::Task& task, const Summarize& summarize) {
    PathRecord record = task.partial().empty() ? PathRecord{.is_current = true}
                                               : parallel::unpack<PathRecord>(task.partial());
    solver::PathState& state = record.state;
    const Index count = std::ssize(grid_.lambdas[shape]);
    const bool is_large = dataset_.n_rows() * dataset_.n_features() >= 100'000'000;
    const auto on_fit = [&](Index done) {
      // Later fits hold more columns, and take longer.
      task.advance(std::pow(static_cast<double>(done) / static_cast<double>(count), 2));
    };
    const solver::PathRequest request{grid_.shapes[shape], grid_.lambdas[shape],
                                      is_whole && needs_df_ && n_perturbations_ == 0, is_large ? 36 : 128,
                                      on_fit};
    for (bool is_new = false; !state.is_finished(count); is_new = true) {
      if (is_new) task.save_partial(parallel::pack(record));
      const std::span<solver::Fit> fits = solver::extend_path(problem, settings, request, state);
      if (fits.empty()) continue;
      summarize(fits, fits.data() - state.fits.data(), record);
      if (is_whole) continue;
      for (solver::Fit& fit : fits) fit = {.gap = fit.gap, .converged = fit.converged};
    }
    state.last = {};
    state.starts = {};
    return record;
  }

  // Small beside the noise in y, and large beside the error that the tolerance allows.
  std::vector<double> perturbation(Index which) {
    const double sd = problems_.whole(job_.settings).response_sd();
    data::Random random(job_.plan.seed, data::Purpose::kTrace, which + 1);
    std::vector<double> noise(problems_.training().rows().size());
    for (double& value : noise) value = 0.05 * (sd > 0 ? sd : 1) * random.normal();
    return noise;
  }

  // noise'fitted over the noise's mean square. Centring the fitted values leaves out the intercept.
  std::vector<double> responses(const std::vector<double>& noise, std::span<const solver::Fit> fits) {
    const solver::TrainingSet& training = problems_.training();
    const double size = data::dense::norm(noise) / std::sqrt(static_cast<double>(noise.size()));
    std::vector<double> products;
    predictor_for(training, dataset_).for_each_eta(training.rows(), fits, [&](std::span<const double> eta) {
      double mean = 0;
      double product = 0;
      for (std::size_t i = 0; i < eta.size(); ++i) mean += training.weights()[training.rows()[i]] * eta[i];
      for (std::size_t i = 0; i < eta.size(); ++i) product += noise[i] / size * (eta[i] - mean);
      products.push_back(product / size);
    });
    return products;
  }

  void add_randomized_df(Index shape) {
    std::vector<solver::Fit>& fits = record(0, shape).state.fits;
    for (solver::Fit& fit : fits) fit.df = 0;
    for (Index which = 0; which < n_perturbations_; ++which) {
      const std::vector<double> before = responses(perturbation(which), fits);
      const std::vector<double>& after = record(1 + n_folds_ + which, shape).responses;
      for (std::size_t i = 0; i < fits.size(); ++i) fits[i].df += (after[i] - before[i]) / kPerturbations;
    }
    for (solver::Fit& fit : fits) fit.df = runner_.ranks().of_root(fit.df).value();
  }

  // The first release screened in single precision, in the response's own units.
  void review_old_records(const farm::TaskRunner::Work& work, Path& path) {
    constexpr double kSafeUnit = 1e9;
    const Index count = std::ranges::count(records_, false, &PathRecord::is_current);
    if (count == 0) return;
    const Agreed unit = runner_.ranks().of_root(problems_.whole(job_.settings).unit());
    if (unit < kSafeUnit && unit > 1 / kSafeUnit) {
      path.warnings.push_back(fmt::format(
          "{} of the {} paths come from an earlier les, whose gaps can be too low on wild values or nearly "
          "collinear columns; run without --resume to certify them anew.",
          count, records_.size()));
      return;
    }
    for (Index index = 0; index < std::ssize(records_); ++index) {
      if (records_[index].is_current) continue;
      const auto again = [&](Index, farm::Task& task) { return work(index, task); };
      records_[index] = parallel::unpack<PathRecord>(farm::InlineRunner(team_).run("", 1, again).front());
    }
  }

  /// For each fit of the grid, each fold's deviance.
  std::vector<std::vector<double>> fold_deviances() {
    std::vector<std::vector<double>> deviances;
    for (Index shape = 0; shape < n_shapes_; ++shape) {
      for (std::size_t i = 0; i < grid_.lambdas[shape].size(); ++i) {
        std::vector<double>& of_fit = deviances.emplace_back(n_folds_);
        for (Index fold = 0; fold < n_folds_; ++fold)
          of_fit[fold] = at_or_last(record(1 + fold, shape).scores, i).deviance;
      }
    }
    return deviances;
  }

  void describe_folds(Path& path) {
    const Folds& folds = *job_.folds;
    path.fold_ids = folds.ids();
    for (Index fold = 0; fold < n_folds_; ++fold) {
      const PathRecord& first = record(1 + fold, 0);
      if (first.runaways.empty()) continue;
      path.fold_runaways.push_back(
          {folds.name(fold), first.runaways, first.state.fits.front().gap == kNoFit});
    }
    if (measure_.score == &model::Scores::deviance && !family_.rows_interact)
      warn_of_wild_fold(folds, fold_deviances(), path);
    if (folds.n_unscored() == 0) return;
    path.warnings.push_back(
        fmt::format("{} of the {} folds lack {}, and count for nothing in the {}; use fewer --folds.",
                    folds.n_unscored(), n_folds_, family_.needs, measure_.label));
  }

  void add_shape(Index shape, Path& path) {
    if (n_perturbations_ > 0) add_randomized_df(shape);
    PathRecord& whole = record(0, shape);
    path.separated = path.separated || whole.state.separated;
    path.ended_early = path.ended_early || whole.state.fits.size() < grid_.lambdas[shape].size();
    for (std::size_t i = 0; i < whole.state.fits.size(); ++i) {
      path.fits.push_back(std::move(whole.state.fits[i]));
      if (n_folds_ > 0) add_cross_validation(shape, i, path);
      if (!has_holdout_) continue;
      path.append("holdout_error", measure_.error(whole.scores[i]));
      for (const model::Measure& measure : listed_measures())
        path.append(fmt::format("holdout_{}", measure.column), whole.scores[i].*measure.score);
    }
  }

  void add_cross_validation(Index shape, std::size_t i, Path& path) {
    const auto over_folds = [&](auto value_of) {
      std::vector<double> values(n_folds_);
      for (Index fold = 0; fold < n_folds_; ++fold) values[fold] = value_of(record(1 + fold, shape));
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
    for (const model::Measure& measure : listed_measures()) {
      const auto values =
          over_folds([&](const PathRecord& fold) { return at_or_last(fold.scores, i).*measure.score; });
      path.append(fmt::format("cv_{}", measure.column), job_.folds->summarize(measure, values).mean);
    }
  }

  /// A family's only measure needs no column of its own.
  [[nodiscard]] std::span<const model::Measure> listed_measures() const {
    return family_.measures.first(family_.measures.size() > 1 ? family_.measures.size() : 0);
  }

  Problems& problems_;
  const parallel::Team& team_;
  const data::Dataset& dataset_;
  const GridJob& job_;
  farm::TaskRunner& runner_;
  const model::FamilyTraits& family_;
  const model::Measure& measure_;
  Grid grid_;
  Index n_shapes_;
  Index n_folds_;
  bool needs_df_;
  Index n_perturbations_;
  bool has_holdout_;
  std::vector<PathRecord> records_;
};

}  // namespace

Path fit_grid(Problems& problems, const GridJob& job, farm::TaskRunner& runner, const std::string& stage) {
  return GridRun(problems, job, runner).run(stage);
}

}  // namespace les::tuning
