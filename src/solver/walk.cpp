#include "les/solver/walk.hpp"

#include <utility>

#include "les/solver/policy.hpp"

namespace les::solver {

bool is_too_large(const Problem& problem, const Settings& settings, const Fit& fit) {
  return std::ssize(fit.features) > settings.max_features ||
         (std::ssize(fit.features) > 0 && settings.max_groups != kNoLimit &&
          std::ssize(problem.training().team_data().groups_holding(fit.features)) > settings.max_groups);
}

Walk::Walk(const Problem& problem, const Settings& settings, double shape, bool with_df,
           std::function<void(Index)> on_fit)
    : problem_(problem),
      settings_(settings),
      shape_(shape),
      rescaled_(problem.rescaled(settings, shape)),
      lambda_unit_(problem.team().of_root(rescaled_.lambda_unit)),
      with_df_(with_df),
      on_fit_(std::move(on_fit)),
      descent_(problem, settings, rescaled_.shape),
      df_(problem) {}

Agreed Walk::in_own_unit(double lambda) const {
  return team().of_root(lambda) / lambda_unit_;
}

SparseVector Walk::gathered(SparseVector b) const {
  for (Index& column : b.columns) column += problem_.dataset().partition.offset;
  for (double& value : b.values) value *= problem_.unit();
  return {team().all_gather(b.columns), team().all_gather(b.values)};
}

SparseVector Walk::own_part(const SparseVector& all) const {
  const data::Partition& partition = problem_.dataset().partition;
  SparseVector own;
  for (std::size_t c = 0; c < all.columns.size(); ++c) {
    const Index column = all.columns[c] - partition.offset;
    if (column < 0 || column >= partition.n_columns()) continue;
    own.columns.push_back(column);
    own.values.push_back(all.values[c] / problem_.unit());
  }
  return own;
}

std::vector<Walk::Step> Walk::plan_steps(std::span<const double> lambdas, Agreed from) const {
  std::vector<Step> steps;
  for (const double wanted : lambdas) {
    const Agreed lambda = in_own_unit(wanted);
    if (from == 0 || !is_finite(from)) from = lambda;
    for (int i = 0; i < policy::kMostJumps && lambda < policy::kLongJump * from; ++i) {
      from = from * policy::kShortJump;
      steps.push_back({from, {}});
    }
    steps.push_back({lambda, wanted});
    from = smaller(from, lambda);
  }
  return steps;
}

// No criterion may choose a fit past df = n / 2, and down a path df all but always rises.
bool Walk::needs_df(std::size_t index) const {
  if (!is_descending_) return true;
  while (index > 0 && !points_[index - 1].wanted) --index;
  const std::optional<Agreed> before = index > 0 ? points_[index - 1].df : earlier_df_;
  return !before || 2 * *before <= Agreed::given(problem_.training().rows().size());
}

bool Walk::add_point(const Step& step, Agreed next_lambda) {
  std::optional<Solution> solution = descent_.try_solve(step.lambda, next_lambda);
  if (!solution) return false;
  points_.push_back({std::move(*solution), step.wanted});
  await_check(points_.size() - 1);
  return true;
}

void Walk::await_check(std::size_t index) {
  if (points_[index].wanted && with_df_) points_[index].df = df_.compute(descent_, needs_df(index));
  if (pending_.empty()) pending_points_.clear();
  pending_.push_back(descent_.pending());
  pending_points_.push_back(index);
}

void Walk::note_separation(PathState& state) const {
  constexpr double kSaturated = 1e-3;  // of the null deviance
  if (problem_.is_quadratic()) return;
  const Evaluation& at = descent_.evaluation();
  state.separated = team().any(problem_.family().separates(at.own.eta.data()));
  state.ended = state.separated && at.loss < kSaturated * problem_.reference();
}

// Checks the pending fits against all other columns. One that missed some is solved again, and waits for the
// next check.
void Walk::verify() {
  const std::vector<std::vector<Index>> missed = descent_.screen().check_rest(pending_);
  Column counts;
  for (const auto& columns : missed) counts.push_back(static_cast<double>(columns.size()));
  const std::vector<Agreed> failed = team().sum_each(counts);
  const std::vector<std::size_t> checked = pending_points_;
  pending_.clear();
  for (std::size_t k = 0; k < checked.size(); ++k) {
    if (failed[k] == 0) continue;
    Solution& solution = points_[checked[k]].solution;
    SparseVector start;
    std::ranges::set_union(solution.b.columns, missed[k], std::back_inserter(start.columns));
    start.values = values_at(solution.b, start.columns);
    descent_.restart(start);
    solution = descent_.solve(solution.lambda, solution.lambda);
    await_check(checked[k]);
  }
  if (!pending_.empty() && pending_points_.back() + 1 != points_.size())
    descent_.resume(points_.back().solution.lambda, points_.back().solution.b);
}

bool Walk::exceeds_limits(const PathPoint& point) const {
  const Solution& solution = point.solution;
  return point.wanted && settings_.limits_size() &&
         is_too_large(problem_, settings_,
                      problem_.to_fit(solution.b, solution.unpenalized, solution.loss.value()));
}

// Only once every fit is verified, since solving one again can change its size.
void Walk::cap(PathState& state) {
  while (!pending_.empty()) verify();
  const auto first =
      std::ranges::find_if(points_, [&](const PathPoint& point) { return exceeds_limits(point); });
  if (first == points_.end()) return;
  points_.erase(first, points_.end());
  state.is_capped = true;
  state.separated = state.ended = false;
}

// A fit that was solved again may have fallen back below the limit, and then the next needs its df after all.
void Walk::complete_df() {
  for (std::size_t index = 0; with_df_ && index < points_.size(); ++index) {
    PathPoint& point = points_[index];
    if (!point.wanted || is_finite(point.df) || !needs_df(index)) continue;
    descent_.resume(point.solution.lambda, point.solution.b);
    point.df = df_.compute(descent_, true);
  }
}

void Walk::leave_position(PathState& state) const {
  if (points_.empty()) return;
  state.last_lambda = (points_.back().solution.lambda * lambda_unit_).value();
  state.last = gathered(points_.back().solution.b);
  state.pace = descent_.pace();
  const Solution* earlier =
      is_descending_ && points_.size() > 1 ? &points_[points_.size() - 2].solution : nullptr;
  state.earlier_lambda = earlier != nullptr ? (earlier->lambda * lambda_unit_).value() : 0;
  state.earlier = earlier != nullptr ? gathered(earlier->b.without_zeros()) : SparseVector();
}

void Walk::descend(std::span<const double> lambdas, PathState& state) {
  const Agreed last_lambda = in_own_unit(state.last_lambda);
  descent_.recall(state.pace);
  if (const Agreed earlier_lambda = in_own_unit(state.earlier_lambda); earlier_lambda > 0) {
    descent_.resume_after(earlier_lambda, own_part(state.earlier), last_lambda, own_part(state.last));
  } else if (last_lambda > 0) {
    descent_.resume(last_lambda, own_part(state.last));
  }
  if (!state.fits.empty()) earlier_df_ = team().of_root(state.fits.back().df);
  const Agreed entry = team().max(descent_.screen().score_all(descent_.pending()));
  const std::vector<Step> steps = plan_steps(lambdas, last_lambda > 0 ? last_lambda : entry);
  descent_.look_ahead(steps.front().lambda);
  Index done = 0;
  for (std::size_t s = 0; s < steps.size() && !state.ended && !state.is_capped; ++s) {
    if (!add_point(steps[s], steps[std::min(s + 1, steps.size() - 1)].lambda)) break;
    if (steps[s].wanted) {
      note_separation(state);
      ++done;
    }
    if (exceeds_limits(points_.back())) cap(state);
    if (pending_.size() >= policy::kFitsPerPass) verify();
    on_fit_(done);
  }
  if (!state.is_capped) cap(state);
  complete_df();
  leave_position(state);
}

// At lambda = 1.
std::vector<Agreed> Walk::unit_penalties(std::span<const SparseVector> starts) {
  const Term& term = descent_.term();
  Column penalties;
  for (const SparseVector& start : starts) {
    double sum = 0;
    const std::vector<Index> columns = descent_.screen().blocks().completed(start.columns);
    const Column values = values_at(start, columns);
    for (Index c = 0, width = 0; c < std::ssize(columns); c += width) {
      const model::Group group = term.unit_group(problem_.dataset().partition.group_of(columns[c]));
      width = group.size;
      sum += term.penalty().value(group, std::span(values).subspan(c, width));
    }
    penalties.push_back(sum);
  }
  return team().sum_each(penalties);
}

void Walk::ascend(std::span<const double> lambdas, PathState& state) {
  is_descending_ = false;
  std::vector<SparseVector> starts;
  starts.reserve(state.starts.size());
  for (const PathState::Start& start : state.starts) starts.push_back(own_part(start.b));
  const std::vector<Agreed> penalties = unit_penalties(starts);
  if (!state.fits.empty()) descent_.restart(own_part(state.last));
  for (Index i = std::ssize(lambdas) - 1; i >= 0; --i) {
    const Agreed lambda = in_own_unit(lambdas[i]);
    descent_.term().set_lambda(lambda);
    Agreed lowest = descent_.evaluation().loss + team().sum(descent_.term().value(descent_.b()));
    const SparseVector* better = nullptr;
    for (std::size_t k = 0; k < starts.size(); ++k) {
      const Agreed objective = Agreed::given(state.starts[k].loss) + lambda * penalties[k];
      if (!(objective < lowest)) continue;
      lowest = objective;
      better = &starts[k];
    }
    if (better != nullptr) descent_.restart(*better);
    if (!add_point({lambda, lambdas[i]}, lambda)) break;
    pending_.clear();
    on_fit_(std::ssize(points_));
  }
  leave_position(state);
}

std::vector<Fit> Walk::fits(PathState& state) const {
  std::vector<Fit> result;
  for (const PathPoint& point : points_) {
    if (!point.wanted) continue;
    const Solution& solution = point.solution;
    Fit& fit = result.emplace_back(problem_.to_fit(solution.b, solution.unpenalized, solution.loss.value()));
    fit.lambda = *point.wanted;
    fit.shape = shape_;
    const bool lacks_digits = solution.is_limited_by_rounding || fit.gap > settings_.tolerance / 100;
    fit.gap = worst(fit.gap - kGapResolution, 0) + solution.gap.value();
    fit.converged = fit.gap <= settings_.tolerance;
    state.limited_by_rounding = state.limited_by_rounding || (lacks_digits && !fit.converged);
    fit.df = point.df.value();
  }
  return result;
}

std::vector<PathState::Start> Walk::as_starts() const {
  std::vector<PathState::Start> starts;
  for (const PathPoint& point : points_) {
    if (point.wanted)
      starts.push_back({gathered(point.solution.b.without_zeros()), point.solution.loss.value()});
  }
  return starts;
}

}  // namespace les::solver
