#include "les/solver/rounds.hpp"

#include <array>
#include <cmath>
#include <utility>

#include "les/parallel/phase.hpp"

namespace les::solver {
namespace {

double fitted_product(const Iterate& one, const Iterate& other) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index i = 0; i < one.fitted.size(); ++i) sum += static_cast<double>(one.fitted[i]) * other.fitted[i];
  return sum;
}

// The Gram matrix and the factor take about 16 bytes an entry: 150 MB, or a tenth of a rank's share of X.
Index largest_newton_system(const Problem& problem) {
  const data::Dataset& dataset = problem.dataset();
  const Index share = dataset.n_rows() * dataset.n_features() * data::entry_bytes(dataset.x.storage()) /
                      problem.team().size();
  return std::max<Index>(3000, static_cast<Index>(std::sqrt(static_cast<double>(share) / 160)));
}

}  // namespace

Rounds::Rounds(const Problem& problem, WorkingSet& working, Term& term)
    : problem_(problem),
      team_(problem.team()),
      working_(working),
      term_(term),
      newton_(team_),
      largest_newton_(largest_newton_system(problem)) {
  point_.fitted = data::Buffer<float>(working.length());
  step_.fitted = data::Buffer<float>(working.length());
}

double Rounds::local_objective(Values b) {
  double linear = 0;
  for (std::size_t c = 0; c < b.size(); ++c) linear += pull_[c] * (b[c] - anchor_[c]);
  return term_.value(b) - linear;
}

void Rounds::evaluate(Iterate& point) {
  point.objective = team_.sum(local_objective(point.b)) + fitted_product(point, point) / 2;
}

void Rounds::make_step(Values to) {
  std::ranges::fill(step_.fitted, 0.0F);
  step_.b.resize(to.size());
  for (Index c = 0; c < std::ssize(to); ++c) {
    step_.b[c] = to[c] - point_.b[c];
    if (step_.b[c] != 0) working_.add(c, step_.b[c], step_.fitted.data());
  }
  team_.sum(std::span(step_.fitted.begin(), step_.fitted.end()));
}

void Rounds::try_step(double length) {
  trial_.copy(point_);
  trial_.add(length, step_);
  evaluate(trial_);
}

void Rounds::start(const Request& request) {
  anchor_ = request.anchor;
  pull_ = request.pull;
  anderson_.clear();
  point_.b.assign(anchor_.begin(), anchor_.end());
  std::ranges::fill(point_.fitted, 0.0F);
  make_step(request.start);
  try_step(1);
  std::swap(point_, trial_);
}

// Leaves the sweeps' end in swept_, and the way there in step_. Returns their progress.
double Rounds::sweep() {
  const parallel::Phase phase(parallel::Phase::kSweep);
  swept_.copy(point_);
  Sweep loss(working_, pull_, swept_.fitted.data());
  term_.sweep(loss, swept_.b);
  step_.copy(swept_);
  step_.add(-1, point_);
  team_.sum(std::span(step_.fitted.begin(), step_.fitted.end()));
  if (team_.size() > 1) {
    std::ranges::copy(point_.fitted, swept_.fitted.begin());
    data::dense::add(1.0F, step_.fitted, swept_.fitted);
  }
  const auto nonzero = std::ranges::count_if(swept_.b, [](double value) { return value != 0; });
  std::array sums{loss.progress(), static_cast<double>(working_.size()), static_cast<double>(nonzero)};
  team_.sum(sums);
  n_working_ = sums[1];
  n_nonzero_ = sums[2];
  return sums[0];
}

// Ranks whose columns are correlated overshoot together. A convex penalty lies below its chord, which leaves
// a parabola to minimise; and the mean of the ranks' steps always descends. Leaves the damped point in
// swept_.
double Rounds::choose_damping() {
  swept_.objective = kNotComputed;
  if (team_.size() == 1) return 1;
  evaluate(swept_);
  const double safe = 1.0 / team_.size();
  const double bend = fitted_product(step_, step_);
  const double fall = point_.objective - swept_.objective;
  double damping = bend > 0 ? std::clamp(fall / bend + 0.5, safe, 1.0) : 1;
  if (damping > 0.9 && fall > 0) return 1;
  for (;; damping = std::max(safe, damping / 2)) {
    try_step(damping);
    if (trial_.objective < point_.objective || damping == safe) break;
  }
  std::swap(swept_, trial_);
  return damping;
}

void Rounds::take_swept() {
  if (std::isnan(swept_.objective)) evaluate(swept_);
  std::swap(point_, swept_);
}

// A mix of rounds would revive coefficients that have just reached zero, and the kinks would spoil it.
void Rounds::keep_signs() {
  std::ranges::fill(step_.fitted, 0.0F);
  for (Index c = 0; c < working_.size(); ++c) {
    const double swept = point_.b[c] + step_.b[c];
    if (trial_.b[c] == 0 || swept * trial_.b[c] > 0) continue;
    working_.add(c, -std::exchange(trial_.b[c], 0), step_.fitted.data());
  }
  team_.sum(std::span(step_.fitted.begin(), step_.fitted.end()));
  data::dense::add(1.0F, step_.fitted, trial_.fitted);
}

void Rounds::accelerate(double damping, double progress) {
  const parallel::Phase phase(parallel::Phase::kAccelerate);
  if (anderson_.extrapolate(team_, point_, step_, damping, trial_)) {
    if (term_.penalty().kinked_at_zero()) keep_signs();
    evaluate(trial_);
    // Falling further than the sweep was sure to fall spares working out where that really ended.
    if (std::isnan(swept_.objective) && trial_.objective > point_.objective - progress / 2) evaluate(swept_);
    if (std::isnan(swept_.objective) || trial_.objective < swept_.objective) {
      std::swap(point_, trial_);
      return;
    }
  }

  take_swept();
}

// Like renting or buying: factorise once a fit has spent about as much on sweeps as that would cost.
bool Rounds::newton_pays() {
  if (n_nonzero_ == 0 || n_nonzero_ > static_cast<double>(largest_newton_)) return false;
  constexpr double kRoundsOfSteps = 16;  // what a fit's Newton steps cost, the factor apart
  const auto rows = static_cast<double>(working_.length());
  const double sweep_cost = n_working_ * (0.35 * rows + 80);
  const double gram_cost = problem_.loss().quadratic() ? 0 : n_nonzero_ * n_nonzero_ * rows / 25;
  const double price =
      kRoundsOfSteps + (Newton::factor_cost(static_cast<Index>(n_nonzero_)) + gram_cost) / sweep_cost;
  if (2 * static_cast<double>(slowest_fit_) >= price) return true;
  if (static_cast<double>(++rounds_of_fit_) < price) return false;
  slowest_fit_ = rounds_of_fit_;
  return true;
}

bool Rounds::newton_step() {
  const parallel::Phase phase(parallel::Phase::kNewton);
  Column pull(point_.b.size());
  for (Index c = 0; c < working_.size(); ++c) {
    if (point_.b[c] != 0) pull[c] = pull_[c] - working_.dot(c, point_.fitted.data());
  }
  const Support support(problem_, working_, point_.b, pull,
                        term_.differentiate(point_.b, pull, Term::For::kNewton));
  if (support.size() == 0) return false;
  const auto minimum = newton_.minimize(support, working_, term_.penalty().kinked_at_zero());
  if (!minimum) return false;
  Column to = point_.b;
  for (Index k = 0; k < std::ssize(support.positions); ++k)
    to[support.positions[k]] = (*minimum)[support.first_own + k];
  term_.confine(point_.b, to);
  make_step(to);
  const double noise = 1e-6 * fitted_product(point_, point_);
  for (int halvings = 0; halvings < 8; ++halvings) {
    try_step(std::ldexp(1.0, -halvings));
    if (trial_.objective > point_.objective + noise) continue;
    std::swap(point_, trial_);
    return true;
  }
  return false;
}

Rounds::Outcome Rounds::minimize(const Request& request) {
  start(request);
  for (Index rounds = 1;; ++rounds) {
    const double progress = sweep();
    // Past this floor the rounded columns mislead, and the caller must anchor the model again.
    const double floor = 1e-10 * fitted_product(point_, point_);
    // The undamped end has exact zeros, and is as good once the steps are this small.
    if (progress <= std::max(request.target, floor)) return {swept_.b, progress, rounds};
    const double damping = choose_damping();
    if (rounds >= request.most_rounds) return {swept_.b, progress, rounds};
    if (newton_pays()) {
      take_swept();
      anderson_.clear();
      if (!newton_step()) slowest_fit_ = rounds_of_fit_ = 0;
      continue;
    }
    accelerate(damping, progress);
  }
}

}  // namespace les::solver
