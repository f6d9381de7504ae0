#include "les/tuning/search.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "les/parallel/error.hpp"
#include "les/tuning/criteria.hpp"

namespace les::tuning {
namespace {

// Alphas are in units of one over the size of the linear predictor.
constexpr std::array kFirstAlphas{4.0, 16.0};
constexpr double kAlphaStep = 4;
constexpr double kLeastAlpha = 0.25;
constexpr double kMostAlpha = 4096;
// With fewer, errors are rough in alpha and fits are cheap, so the whole grid comes first.
constexpr Index kFewRows = 300;
constexpr Index kShortestPath = 20;  // errors are nearly flat while the first few groups enter

/// How many of its first paths a guided search walks to their ends, whatever their errors do.
enum class Reach : std::uint8_t { kNone, kOnePath, kAllPaths };

// A late fit holds nearly every column of tall data, so it costs in proportion to the entries that the solver
// sees. Late fits of wide data are nearly singular, cost more, and seldom win.
Reach affordable_reach(const solver::Problem& problem, const Plan& plan) {
  constexpr Index kSmall = 250'000;
  constexpr Index kModestWide = 1'000'000;
  constexpr Index kModestTall = 5'000'000;
  if (plan.patience < Plan::kUsualPatience) return Reach::kNone;
  const Index p = problem.training().n_penalized();
  const Index rows = problem.is_compressed() ? p : std::ssize(problem.training().rows());
  if (rows * p <= kSmall) return Reach::kAllPaths;
  return rows * p <= (rows < p ? kModestWide : kModestTall) ? Reach::kOnePath : Reach::kNone;
}

bool searches_alpha(const solver::Settings& settings) {
  return model::penalty_traits(settings.penalty).shape == model::Shape::kAlpha && settings.shapes.empty();
}

// Two alphas' errors on the same rows differ by far less noise than either has. With this many held-out rows,
// an alpha that wins by chance is worse by about a thousandth of the error. The user's own folds may be sites
// or batches, which do not stand for each other. Returns 0 for no race.
Index count_racing_folds(const Problems& problems, const SearchJob& job) {
  constexpr Index kRows = 3000;
  constexpr Index kInformativeRows = 300;  // cases or events
  constexpr Index kFoldsPerRacer = 3;      // or a race would save too little
  const bool is_plain = job.folds != nullptr && job.plan.fold_ids.empty() &&
                        std::ranges::all_of(job.plan.rules, is_cross_validation) &&
                        job.folds->n_unscored() == 0 && !job.settings.limits_size() &&
                        job.plan.holdout_rows.empty();
  std::vector<Index> rows;
  for (Index count = 1; is_plain && count * kFoldsPerRacer <= job.folds->size(); ++count) {
    std::ranges::copy(job.folds->held_out(count - 1), std::back_inserter(rows));
    std::ranges::sort(rows);
    if (std::ssize(rows) >= kRows &&
        count_informative(model::family_traits(job.settings.family), problems.team_data().dataset, rows) >=
            kInformativeRows)
      return count;
  }
  return 0;
}

class GuidedSearch {
 public:
  GuidedSearch(PathSet& paths, const SearchJob& job, Index n, Reach reach, std::string stage)
      : paths_(paths),
        job_(job),
        rule_(job.plan.rules.front()),
        n_(n),
        reach_(reach),
        stage_(std::move(stage)) {}

  /// Returns why it tried no further alpha.
  std::string run() {
    const Grid& grid = paths_.grid();
    if (!searches_alpha(job_.settings)) {
      begin_with(grid.shapes());
      return "";
    }
    if (grid.alpha_is_idle()) {
      begin_with({1 / grid.alpha_scale()});
      return SearchLog::kNoGroups;
    }
    const bool has_few_rows = n_ < kFewRows;
    std::vector<double> alphas(kFirstAlphas.begin(), kFirstAlphas.end());
    for (double& alpha : alphas) alpha /= grid.alpha_scale();
    begin_with(has_few_rows ? grid.shapes() : alphas);
    Index leader = std::ranges::min_element(best_, {}, &Best::error) - best_.begin();
    const bool rises = leader > 0;
    const Index stride = has_few_rows ? 2 : 1;  // places that make a step
    Index runner_up = rises ? std::max<Index>(0, leader - stride) : stride;
    if (is_level(best_[runner_up].error, best_[leader].error)) return SearchLog::kFlat;
    if (rises && leader + 1 < std::ssize(best_)) return SearchLog::kBracketed;
    // A first pair tells only the direction: the error can be nearly level between them, and fall beyond.
    for (bool must_gain = has_few_rows;; must_gain = true) {
      if (must_gain && !is_clear_gain(best_[runner_up], best_[leader])) return SearchLog::kFlat;
      const double alpha = paths_.shapes()[leader].shape * (rises ? kAlphaStep : 1 / kAlphaStep);
      if (alpha < kLeastAlpha / grid.alpha_scale() || alpha > kMostAlpha / grid.alpha_scale())
        return SearchLog::kRangeEnd;
      // The larger alpha is, the later on its grid the model starts to grow.
      explore({alpha}, best_[leader].length + (rises ? job_.plan.patience : 0));
      if (is_level(best_.back().error, best_[leader].error)) return SearchLog::kFlat;
      if (!(best_.back().error < best_[leader].error)) return SearchLog::kBracketed;
      runner_up = std::exchange(leader, std::ssize(best_) - 1);
    }
  }

  /// The same on a few folds alone. Then the best alpha gets all of them, and all the rows.
  std::string race(Index folds) {
    stage_ += ", race";
    paths_.race_on(folds);
    std::string stop = run();
    paths_.race_on(0);
    const Index winner = std::ranges::min_element(best_, {}, &Best::error) - best_.begin();
    for (Best& best : best_) race_errors_.push_back(std::exchange(best.error, solver::kNotComputed));
    stage_ += " won";
    walk_past_best({{winner, best_[winner].length + job_.plan.patience}});
    return stop;
  }

  [[nodiscard]] const std::vector<double>& race_errors() const { return race_errors_; }
  [[nodiscard]] double best_error(Index place) const { return best_[place].error; }

 private:
  struct Best {
    Index length = 0;  // of the path up to the last fit that is as good as any
    double error = HUGE_VAL;
    double first_error = HUGE_VAL;
  };

  [[nodiscard]] bool is_level(double error, double other) const {
    constexpr double kRounding = 1e-6;
    return error == other ||
           std::abs(error - other) <= kRounding * error_scale(rule_, std::min(error, other));
  }

  [[nodiscard]] Best judge_racer(Index place) const {
    const model::FamilyTraits& family = model::family_traits(job_.settings.family);
    const std::vector<double> errors =
        paths_.race_errors(place, model::measure_of(family, job_.plan.measure));
    const std::vector<double> deviances = paths_.race_errors(place, model::measure_of(family, "deviance"));
    const double least = std::ranges::min(errors);
    Index last = std::ranges::min_element(deviances) - deviances.begin();
    for (Index i = last; i < std::ssize(errors); ++i) last = is_level(errors[i], least) ? i : last;
    return {last + 1, std::isnan(least) ? HUGE_VAL : least, errors.front()};
  }

  [[nodiscard]] Best judge(Index place) const {
    if (paths_.is_racing()) return judge_racer(place);
    const Path path = paths_.summarize({&place, 1});
    const std::optional<Index> index = best_fit(path, rule_, n_);
    if (!index) return {};
    const std::vector<double>& errors = errors_for(path, rule_);
    Index last = *index;
    for (Index i = last; i < std::ssize(errors); ++i)
      last = is_level(errors[i], errors[*index]) || path.fits[i].features.empty() ? i : last;
    // A count of errors moves by fits and starts, and often first the wrong way, while the deviance still
    // falls.
    const auto* deviances = path.column(rule_ == Rule::kHoldout ? "holdout_deviance" : "cv_deviance");
    if (deviances != nullptr && !is_criterion(rule_))
      last = std::max<Index>(last, std::ranges::min_element(*deviances) - deviances->begin());
    return {last + 1, errors[*index], errors.front()};
  }

  /// Walks these shapes side by side, each until it is past its best fit.
  void explore(const std::vector<double>& shapes, Index least_length) {
    std::vector<PathSet::Target> open;
    open.reserve(shapes.size());
    for (const double shape : shapes)
      open.push_back(
          {paths_.add_shape(shape), std::max({kShortestPath, job_.plan.patience + 1, least_length})});
    best_.resize(paths_.shapes().size());
    walk_past_best(std::move(open));
  }

  void walk_past_best(std::vector<PathSet::Target> open) {
    while (!open.empty()) {
      paths_.extend(fmt::format("{}, step {}", stage_, ++steps_), open);
      for (PathSet::Target& target : open) {
        best_[target.shape] = judge(target.shape);
        // Each stage has a cost of its own, and an error that is still falling will go on a little.
        // A racer need only show its least error; the winner goes on further.
        const Index best = best_[target.shape].length;
        const Index patience = job_.plan.patience;
        target.length = best + (best == target.length ? patience + patience / 2
                                : paths_.is_racing()  ? (patience + 1) / 2
                                                      : patience);
      }
      std::erase_if(open, [&](PathSet::Target target) { return paths_.is_finished(target); });
    }
  }

  // Features that matter only together enter late, after the error has long been rising. The first shape is
  // the nearest to the lasso and the cheapest, so where only one path can be afforded it scouts for the rest.
  void begin_with(const std::vector<double>& shapes) {
    explore(shapes, 0);
    if (reach_ == Reach::kNone) return;
    stage_ += " to the end";  // what follows may differ from the steps that an older checkpoint holds
    if (reach_ == Reach::kOnePath) {
      const Index before = best_.front().length;
      finish_first(1);
      if (best_.front().length == before) return;
    }
    finish_first(std::ssize(shapes));
  }

  void finish_first(Index count) {
    std::vector<PathSet::Target> open;
    for (Index place = 0; place < count; ++place) {
      if (!paths_.is_finished({place, solver::kNoLimit})) open.push_back({place, solver::kNoLimit});
    }
    if (open.empty()) return;
    paths_.extend(fmt::format("{}, step {}", stage_, ++steps_), open);
    for (Index place = 0; place < std::ssize(best_); ++place) best_[place] = judge(place);
  }

  // Beside the error, or beside what the features explain, if that is less. Each step up in alpha costs
  // several times the one before, and gains less.
  [[nodiscard]] bool is_clear_gain(const Best& before, const Best& after) const {
    constexpr double kOfError = 0.03;
    constexpr double kOfExplained = 0.05;
    return before.error - after.error > std::min(kOfError * error_scale(rule_, after.error),
                                                 kOfExplained * (after.first_error - after.error));
  }

  PathSet& paths_;
  const SearchJob& job_;
  Rule rule_;
  Index n_;
  Reach reach_;
  std::string stage_;
  Index steps_ = 0;
  std::vector<Best> best_;
  std::vector<double> race_errors_;
};

const char* why_it_stopped(const PathSet::ShapePaths& paths) {
  if (paths.whole().is_capped) return SearchLog::kSizeLimit;
  if (paths.whole().fits.empty()) return SearchLog::kLostRace;
  if (paths.whole().fits.size() == paths.lambdas.size()) return SearchLog::kGridEnd;
  return paths.whole().ended ? SearchLog::kSeparated : SearchLog::kPastBest;
}

}  // namespace

bool is_guided(const Plan& plan) {
  return plan.search == Search::kGuided && std::ranges::count(plan.rules, Rule::kNone) == 0;
}

Index count_parallel_paths(const solver::Settings& settings, const Plan& plan) {
  const Index shapes = is_guided(plan) && searches_alpha(settings) ? 1 : count_shapes(settings);
  return shapes * (std::ranges::any_of(plan.rules, is_cross_validation) ? plan.folds + 1 : 1);
}

Path search_paths(Problems& problems, const SearchJob& job, farm::TaskRunner& runner,
                  const std::string& stage) {
  PathSet paths(problems, job, runner);
  Reach reach = affordable_reach(problems.whole(job.settings), job.plan);
  runner.ranks().share(reach);  // whether a design could be compressed rests on each team's arithmetic
  GuidedSearch guide(paths, job, std::ssize(problems.training().rows()), reach, stage);
  SearchLog log;
  if (is_guided(job.plan)) {
    log.patience = job.plan.patience;
    // A checkpoint that began without a race goes on without one.
    const bool may_race = searches_alpha(job.settings) && !paths.grid().alpha_is_idle() &&
                          reach == Reach::kNone && !runner.has_saved(stage + ", step 1");
    const Index racing_folds = may_race ? count_racing_folds(problems, job) : 0;
    log.alpha_stop = racing_folds > 0 ? guide.race(racing_folds) : guide.run();
    log.race_errors = guide.race_errors();
  } else {
    std::vector<PathSet::Target> all;
    for (const double shape : paths.grid().shapes())
      all.push_back({paths.add_shape(shape), solver::kNoLimit});
    paths.extend(stage, all);
  }
  std::vector<Index> places(paths.shapes().size());
  std::iota(places.begin(), places.end(), 0);
  for (const Index place : places) {
    const PathSet::ShapePaths& one = paths.shapes()[place];
    log.paths.push_back({one.shape, std::ssize(one.whole().fits),
                         is_guided(job.plan) ? guide.best_error(place) : solver::kNotComputed,
                         why_it_stopped(one)});
  }
  std::erase_if(places, [&](Index place) { return log.paths[place].stop == SearchLog::kLostRace; });
  std::ranges::sort(places, {}, [&](Index place) { return paths.shapes()[place].shape; });
  Path path = paths.summarize(places);
  if (path.fits.empty())
    throw InputError(
        "--max-features or --max-groups leaves no fit, since even the first has more; raise it, or give a "
        "larger --lambda");
  if (is_guided(job.plan) || job.settings.limits_size()) path.search = std::move(log);
  return path;
}

}  // namespace les::tuning
