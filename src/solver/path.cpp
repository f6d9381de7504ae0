#include "les/solver/path.hpp"

#include <cmath>
#include <limits>

#include "les/solver/degrees_of_freedom.hpp"

namespace les::solver {
namespace {

/// Walks a path of solutions, and turns them into fits.
class Walk {
 public:
  Walk(const Problem& problem, const Settings& settings, const PathRequest& request)
      : problem_(problem),
        settings_(settings),
        request_(request),
        descent_(problem, settings, request.shape),
        df_(problem) {}

  /// Down the lambdas from where `state` ends, each fit starting from the ones before.
  void descend(PathState& state) {
    if (state.last_lambda > 0) descent_.resume(state.last_lambda, own_part(state.last));
    const double entry = team().max(descent_.screen().choose_candidates(descent_.pending()));
    const std::vector<Step> steps = plan_steps(state.last_lambda > 0 ? state.last_lambda : entry);
    Index done = 0;
    for (std::size_t s = 0; s < steps.size() && !state.ended; ++s) {
      const bool is_last = s + 1 == steps.size();

      points_.push_back({.wanted = steps[s].wanted});
      solve(points_.size() - 1, steps[s].lambda, steps[is_last ? s : s + 1].lambda);
      if (steps[s].wanted) note_separation(state);
      if (is_last || state.ended) {
        while (!pending_.empty()) verify();
      } else if (std::ssize(pending_) >= kFitsPerPass) {
        verify();
      }
      done += steps[s].wanted ? 1 : 0;
      if (request_.on_fit) request_.on_fit(done);
    }
    state.last_lambda = points_.back().solution.lambda;
    state.last = gathered(points_.back().solution.b);
  }

  /// For a penalty of which zero is always a local minimum: up the lambdas, each fit starting from the one
  /// before or from whichever fit of `starts` has the lowest objective.
  void ascend(const Walk& starts) {
    Term& term = descent_.term();
    Column penalties;
    for (const Point& start : starts.points_) {
      double sum = 0;
      const std::vector<Index> columns = descent_.screen().units().completed(start.solution.b.columns);
      const Column values = values_at(start.solution.b, columns);
      for (Index c = 0, width = 0; c < std::ssize(columns); c += width) {
        const model::Group group = term.unit_group(problem_.dataset().partition.group_of(columns[c]));
        width = group.size;
        sum += term.penalty().value(group, std::span(values).subspan(c, width));
      }
      penalties.push_back(sum);
    }
    team().sum(penalties);
    const Index count = std::ssize(request_.lambdas);
    points_.resize(count, {.wanted = true});
    for (Index i = count - 1; i >= 0; --i) {
      const double lambda = request_.lambdas[i];
      term.set_lambda(lambda);
      double lowest = descent_.evaluation().loss + team().sum(term.value(descent_.b()));
      const Sparse* better = nullptr;
      for (std::size_t k = 0; k < penalties.size(); ++k) {
        const double objective = starts.points_[k].solution.loss + lambda * penalties[k];
        if (objective >= lowest) continue;
        lowest = objective;
        better = &starts.points_[k].solution.b;
      }
      if (better != nullptr) descent_.restart(*better);
      solve(i, lambda, lambda);
      pending_.clear();
      if (request_.on_fit) request_.on_fit(count - i);
    }
  }

  void collect(PathState& state) {
    for (const Point& point : points_) {
      if (!point.wanted) continue;
      const Solution& solution = point.solution;
      Fit& fit = state.fits.emplace_back(problem_.to_fit(solution.b, solution.unpenalized, solution.loss));
      fit.lambda = solution.lambda;
      fit.shape = request_.shape;
      fit.gap = solution.gap;
      fit.converged = solution.gap <= settings_.tolerance;
      fit.df = point.df;
    }
    state.counts.rounds += descent_.rounds();
    state.counts.factorizations += descent_.factorizations();
  }

 private:
  static constexpr Index kFitsPerPass = 12;  // enough that the pass is bound by arithmetic, not memory

  struct Step {
    double lambda;
    bool wanted;
  };
  struct Point {
    Solution solution{};
    bool wanted = false;
    double df = kNotComputed;
  };

  [[nodiscard]] const parallel::Team& team() const { return problem_.team(); }

  [[nodiscard]] Sparse gathered(Sparse b) const {
    for (Index& column : b.columns) column += problem_.dataset().partition.offset;
    return {team().all_gather(b.columns), team().all_gather(b.values)};
  }

  [[nodiscard]] Sparse own_part(const Sparse& all) const {
    const data::Partition& partition = problem_.dataset().partition;
    Sparse own;
    for (std::size_t c = 0; c < all.columns.size(); ++c) {
      const Index column = all.columns[c] - partition.offset;
      if (column < 0 || column >= partition.n_columns()) continue;
      own.columns.push_back(column);
      own.values.push_back(all.values[c]);
    }
    return own;
  }

  /// A long jump is faster as several short ones.
  [[nodiscard]] std::vector<Step> plan_steps(double from) const {
    constexpr double kLongJump = 0.6;
    constexpr double kShortJump = 0.75;
    std::vector<Step> steps;
    for (const double lambda : request_.lambdas) {
      for (int i = 0; i < 60 && lambda < kLongJump * from; ++i) steps.push_back({from *= kShortJump, false});
      steps.push_back({lambda, true});
      from = std::min(from, lambda);
      if (from == 0) from = lambda;
    }
    return steps;
  }

  void solve(std::size_t index, double lambda, double next_lambda) {
    Point& point = points_[index];
    point.solution = descent_.solve(lambda, next_lambda);
    if (point.wanted && request_.with_df) point.df = df_.compute(descent_);
    if (pending_.empty()) pending_points_.clear();
    pending_.push_back(descent_.pending());
    pending_points_.push_back(index);
  }

  void note_separation(PathState& state) const {
    constexpr double kSaturated = 1e-3;  // of the null deviance
    const Evaluation& at = descent_.evaluation();
    state.separated = problem_.loss().separates(problem_.response(), at.eta.data());
    state.ended = state.separated && at.loss < kSaturated * problem_.reference();
  }

  /// Checks the pending fits against all other columns. One that missed some is solved again, and waits for
  /// the next check.
  void verify() {
    const std::vector<std::vector<Index>> missed = descent_.screen().check_rest(pending_);
    Column failed;
    for (const auto& columns : missed) failed.push_back(static_cast<double>(columns.size()));
    team().sum(failed);
    const std::vector<std::size_t> checked = pending_points_;
    pending_.clear();
    for (std::size_t k = 0; k < checked.size(); ++k) {
      if (failed[k] == 0) continue;
      const Solution& old = points_[checked[k]].solution;
      Sparse start;
      std::ranges::set_union(old.b.columns, missed[k], std::back_inserter(start.columns));
      start.values = values_at(old.b, start.columns);
      descent_.restart(start);
      solve(checked[k], old.lambda, old.lambda);
    }
    if (!pending_.empty() && pending_points_.back() + 1 != points_.size()) {
      descent_.resume(points_.back().solution.lambda, points_.back().solution.b);
    }
  }

  const Problem& problem_;
  const Settings& settings_;
  const PathRequest& request_;
  Descent descent_;
  DegreesOfFreedom df_;
  std::vector<Point> points_;
  std::vector<Screen::Pending> pending_;
  std::vector<std::size_t> pending_points_;
};

void walk_from_lasso(const Problem& problem, const Settings& settings, const PathRequest& request,
                     PathState& state) {
  constexpr Index kStarts = 100;
  Settings lasso = settings;
  lasso.penalty = "lasso";
  lasso.group_weights.clear();
  const Column lambdas = log_spaced(lambda_max(problem, lasso, 0), default_lambda_ratio(problem), kStarts);
  const PathRequest convex{0, lambdas, false, [&](Index) {
                             if (request.on_fit) request.on_fit(0);
                           }};
  Walk starts(problem, lasso, convex);
  PathState unused;
  starts.descend(unused);
  Walk walk(problem, settings, request);
  walk.ascend(starts);
  walk.collect(state);
}

}  // namespace

double default_lambda_ratio(const Problem& problem) {
  return default_lambda_ratio(std::ssize(problem.sample().rows()), problem.dataset().n_features());
}

std::vector<double> log_spaced(double top, double ratio, Index count) {
  std::vector<double> values{top};
  for (Index i = 1; i < count; ++i)
    values.push_back(top * std::pow(ratio, static_cast<double>(i) / static_cast<double>(count - 1)));
  return values;
}

double lambda_max(const Problem& problem, const Settings& settings, double shape) {
  const auto term = make_term(problem, settings, shape);
  const double largest = problem.team().max(Units(problem, *term).lambda_max(problem.null().residual));
  return problem.explained() || largest == 0 ? 1 : largest;
}

void extend_path(const Problem& problem, const Settings& settings, const PathRequest& request,
                 PathState& state) {
  const parallel::Traffic traffic = parallel::traffic();
  const data::Design::Reads reads = problem.design().reads();
  if (model::penalty_traits(settings.penalty).convex) {
    Walk walk(problem, settings, request);
    walk.descend(state);
    walk.collect(state);
  } else {
    walk_from_lasso(problem, settings, request, state);
  }
  state.counts.allreduces += parallel::traffic().allreduces - traffic.allreduces;
  state.counts.bytes_sent += parallel::traffic().bytes - traffic.bytes;
  const auto passes = [&](Index columns) {
    return static_cast<double>(problem.team().sum(columns)) /
           static_cast<double>(problem.dataset().n_features());
  };
  state.counts.exact_passes += passes(problem.design().reads().exact - reads.exact);
  state.counts.screening_passes += passes(problem.design().reads().screened - reads.screened);
}

}  // namespace les::solver
