#include "les/solver/path.hpp"

#include <cmath>

#include "les/solver/walk.hpp"

namespace les::solver {
namespace {

/// Calls walk_on(problem), and again on the data itself when that returns that it stopped short.
template <class WalkOn>
void on_best_form(const Problem& problem, PathState& state, WalkOn walk_on) {
  const auto counted = [&](const Problem& form) {
    const data::Design::Reads before = form.design().reads();
    const bool stopped_short = walk_on(form);
    const data::Design::Reads after = form.design().reads();
    const auto columns = form.team().sums(after.exact - before.exact, after.screened - before.screened);
    const auto p = static_cast<double>(form.dataset().n_features());
    state.counts.exact_passes += columns[0].value() / p;
    state.counts.screening_passes += columns[1].value() / p;
    return stopped_short;
  };
  if (counted(problem)) counted(problem.uncompressed());
}

Index stretch_end(const PathRequest& request, Index done, Index count) {
  return done + std::min(request.stretch, count - done);
}

void extend_starts(const Problem& problem, const Settings& settings, const PathRequest& request,
                   PathState& state) {
  constexpr Index kStarts = 100;
  Settings lasso = settings;
  lasso.penalty = "lasso";
  lasso.max_features = lasso.max_groups = kNoLimit;
  for (double& weight : lasso.group_weights) weight = weight == 0 ? 0 : kNotComputed;
  const Column lambdas = log_spaced(lambda_max(problem, lasso, 0), default_lambda_ratio(problem), kStarts);
  const Index end = stretch_end(request, std::ssize(state.starts), kStarts);
  on_best_form(problem, state, [&](const Problem& form) {
    Walk walk(form, lasso, 0, false, [&](Index) { request.on_fit(0); });
    walk.descend(std::span(lambdas).first(end).subspan(state.starts.size()), state);
    std::ranges::move(walk.as_starts(), std::back_inserter(state.starts));
    return std::ssize(state.starts) < end && !state.ended;
  });
  state.has_all_starts = end == kStarts || state.ended;
  state.separated = state.ended = false;
}

std::span<Fit> extend_fits(const Problem& problem, const Settings& settings, const PathRequest& request,
                           bool convex, PathState& state) {
  std::vector<Fit>& fits = state.fits;
  const Index before = std::ssize(fits);
  const Index end = stretch_end(request, before, std::ssize(request.lambdas));
  on_best_form(problem, state, [&](const Problem& form) {
    const Index done = std::ssize(fits);
    Walk walk(form, settings, request.shape, request.with_df,
              [&](Index more) { request.on_fit(done + more); });
    if (convex) {
      walk.descend(request.lambdas.first(end).subspan(done), state);
      std::ranges::move(walk.fits(state), std::back_inserter(fits));
    } else {
      walk.ascend(request.lambdas.last(end).first(end - done), state);
      const std::vector<Fit> rising = walk.fits(state);
      fits.insert(fits.begin(), rising.rbegin(), rising.rend());
    }
    state.counts += walk.counts();
    return !state.is_finished(end);
  });

  return std::span(fits).subspan(convex ? before : 0, fits.size() - before);
}

}  // namespace

double default_lambda_ratio(const Problem& problem) {
  return default_lambda_ratio(std::ssize(problem.training().rows()), problem.training().n_penalized());
}

std::vector<double> log_spaced(double top, double ratio, Index count) {
  std::vector<double> values{top};
  for (Index i = 1; i < count; ++i)
    values.push_back(top * std::pow(ratio, static_cast<double>(i) / static_cast<double>(count - 1)));
  return values;
}

double lambda_max(const Problem& problem, const Settings& settings, double shape) {
  const model::Rescaled rescaled = problem.rescaled(settings, shape);
  const auto term = make_term(problem, settings, rescaled.shape);
  const ScreenBlocks blocks(problem, *term);
  const parallel::Team& team = problem.team();
  const Agreed largest = team.max(blocks.lambda_max(problem.null().own.residual));
  if (problem.explained() || largest == 0) return 1;
  // Features that the covariates explain leave only rounding in u. The grid then stays far above that.
  constexpr double kClearOfRounding = 1000;
  const Agreed rate = team.max(blocks.largest_rate());
  const Agreed noise = rate * team.of_root(problem.gradient_error(problem.null().own).fixed);
  return (largest > kClearOfRounding * noise ? largest : rate).value() * rescaled.lambda_unit;
}

std::vector<double> lambda_grid(const Problem& problem, const Settings& settings, double shape, Index count) {
  const double ratio =
      settings.lambda_min_ratio > 0 ? settings.lambda_min_ratio : default_lambda_ratio(problem);
  return log_spaced(lambda_max(problem, settings, shape), ratio, count);
}

std::span<Fit> extend_path(const Problem& problem, const Settings& settings, const PathRequest& request,
                           PathState& state) {
  const parallel::Traffic traffic = parallel::traffic();
  const bool convex = model::penalty_traits(settings.penalty).convex;
  std::span<Fit> added;
  if (convex || state.has_all_starts) {
    added = extend_fits(problem, settings, request, convex, state);
  } else {
    extend_starts(problem, settings, request, state);
  }
  state.counts.allreduces += parallel::traffic().allreduces - traffic.allreduces;
  state.counts.collectives += parallel::traffic().collectives - traffic.collectives;
  state.counts.bytes_sent += parallel::traffic().bytes - traffic.bytes;
  return added;
}

}  // namespace les::solver
