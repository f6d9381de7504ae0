#include "les/solver/rounds.hpp"

#include <cmath>
#include <utility>

#include "les/parallel/phase.hpp"

namespace les::solver {
namespace {

template <class Real>
double fitted_product(const Iterate<Real>& one, const Iterate<Real>& other) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index i = 0; i < one.fitted.size(); ++i) sum += static_cast<double>(one.fitted[i]) * other.fitted[i];
  return sum;
}

// The Gram matrix and the factor take about 16 bytes an entry: 150 MB, or a tenth of a rank's share of X.
Agreed largest_newton_system(const Problem& problem) {
  return larger(3000, sqrt(problem.bytes_per_rank() / 160));
}

/// The quadratic model of the loss against this rank's copy of the fitted change.
template <class Real>
class ModelSweep final : public Sweep {
 public:
  /// `anchor_pull` is u at the model's anchor, and `fitted` is X (b - anchor).
  ModelSweep(WorkingColumns<Real>& columns, Values anchor_u, Real* fitted)
      : columns_(columns), anchor_u_(anchor_u), fitted_(fitted) {}

  /// The sum of curvature times squared change so far: about twice the fall of the objective.
  [[nodiscard]] double progress() const { return progress_; }

  void select(Index k) override {
    block_ = k;
    begin_ = columns_.set().blocks()[k].begin;
    lead_ = std::clamp<Index>(columns_.set().blocks()[k].end - begin_, 2, 32);
  }
  double negative_gradient(Index j) override {
    return anchor_u_[begin_ + j] - columns_.dot(begin_ + j, fitted_, lead_);
  }
  void move(Index j, double change) override {
    columns_.add(begin_ + j, change, fitted_, lead_);
    progress_ += curvature(j) * change * change;
  }
  [[nodiscard]] double curvature(Index j) const override { return columns_.curvature(begin_ + j); }
  double lipschitz() override { return columns_.hessian(block_).lipschitz; }
  std::span<const float> hessian() override { return columns_.hessian(block_).entries; }

 private:
  WorkingColumns<Real>& columns_;
  Values anchor_u_;
  Real* fitted_;
  Index block_ = 0;
  Index begin_ = 0;
  Index lead_ = 0;
  double progress_ = 0;
};

}  // namespace

template <class Real>
Rounds<Real>::Rounds(const Problem& problem, Term& term, const model::Curvature& curvature)
    : problem_(problem),
      team_(problem.team()),
      term_(term),
      columns_(problem, curvature),
      newton_(team_),
      largest_newton_(largest_newton_system(problem)),
      removed_(columns_.length()) {
  point_.fitted = data::Buffer<Real>(columns_.length());
  step_.fitted = data::Buffer<Real>(columns_.length());
}

template <class Real>
void Rounds<Real>::reweigh(const model::Curvature& curvature) {
  columns_.reweigh(curvature);
  newton_.forget();
}

template <class Real>
void Rounds<Real>::evaluate(Point& point) {
  double linear = 0;
  for (std::size_t c = 0; c < point.b.size(); ++c) linear += anchor_u_[c] * (point.b[c] - anchor_[c]);
  point.objective = team_.sum(term_.value(point.b) - linear + team_.once(fitted_product(point, point) / 2));
}

template <class Real>
void Rounds<Real>::evaluate_swept() {
  if (!std::exchange(swept_is_evaluated_, true)) evaluate(swept_);
}

template <class Real>
void Rounds<Real>::make_step(Values to) {
  std::ranges::fill(step_.fitted, Real{0});
  step_.b.resize(to.size());
  for (Index c = 0; c < std::ssize(to); ++c) {
    step_.b[c] = to[c] - point_.b[c];
    if (step_.b[c] != 0) columns_.add(c, step_.b[c], step_.fitted.data());
  }
  team_.sum(std::span<Real>(step_.fitted));
}

template <class Real>
void Rounds<Real>::try_step(double length) {
  trial_.copy(point_);
  trial_.add(length, step_);
  evaluate(trial_);
}

template <class Real>
void Rounds<Real>::start(const Subproblem& subproblem) {
  columns_.assign(subproblem.working);
  anchor_ = subproblem.anchor;
  anchor_u_ = subproblem.u;
  anderson_.clear();
  point_.b.assign(anchor_.begin(), anchor_.end());
  std::ranges::fill(point_.fitted, Real{0});
  if (!team_.any(!std::ranges::equal(anchor_, subproblem.start))) return evaluate(point_);
  make_step(subproblem.start);
  try_step(1);
  std::swap(point_, trial_);
}

// Leaves the sweeps' end in swept_, and the way there in step_. Returns their progress.
template <class Real>
Agreed Rounds<Real>::sweep() {
  const parallel::Phase phase(parallel::Phase::kSweep);
  swept_.copy(point_);
  swept_is_evaluated_ = false;
  ModelSweep<Real> loss(columns_, anchor_u_, swept_.fitted.data());
  term_.sweep(loss, swept_.b);
  step_.copy(swept_);
  step_.add(-1, point_);
  team_.sum(std::span<Real>(step_.fitted));
  if (team_.size() > 1) {
    std::ranges::copy(point_.fitted, swept_.fitted.begin());
    data::dense::add(Real{1}, step_.fitted, swept_.fitted);
  }
  const auto nonzero = std::ranges::count_if(swept_.b, [](double value) { return value != 0; });
  const auto sums =
      team_.sums(loss.progress(), columns_.size(), nonzero, team_.once(fitted_product(point_, point_)));
  n_working_ = sums[1];
  n_nonzero_ = sums[2];
  distance_ = sums[3];
  return sums[0];
}

// Ranks whose columns are correlated overshoot together. A convex penalty lies below its chord, which leaves
// a parabola to minimise; and the mean of the ranks' steps always descends. Leaves the damped point in
// swept_.
template <class Real>
Agreed Rounds<Real>::choose_damping() {
  if (team_.size() == 1) return 1;
  evaluate_swept();
  const Agreed safe = 1 / Agreed::given(team_.size());
  const Agreed second_derivative = team_.of_root(fitted_product(step_, step_));
  const Agreed fall = point_.objective - swept_.objective;
  Agreed damping =
      second_derivative > 0 ? smaller(larger(safe, fall / second_derivative + 0.5), 1) : Agreed(1);
  if (damping > 0.9 && fall > 0) return 1;
  for (;; damping = larger(safe, damping / 2)) {
    try_step(damping.value());
    if (trial_.objective < point_.objective || damping == safe) break;
  }
  std::swap(swept_, trial_);
  return damping;
}

template <class Real>
void Rounds<Real>::take_swept() {
  evaluate_swept();
  std::swap(point_, swept_);
}

// A mix of rounds would revive coefficients that have just reached zero, and the kinks would spoil it.
template <class Real>
void Rounds<Real>::keep_signs() {
  std::ranges::fill(removed_, Real{0});
  for (Index c = 0; c < columns_.size(); ++c) {
    const double swept = point_.b[c] + step_.b[c];
    if (trial_.b[c] == 0 || swept * trial_.b[c] > 0) continue;
    columns_.add(c, std::exchange(trial_.b[c], 0), removed_.data());
  }
  team_.sum(std::span<Real>(removed_));
  data::dense::add(Real{-1}, removed_, trial_.fitted);
}

template <class Real>
void Rounds<Real>::accelerate(Agreed damping, Agreed progress) {
  const parallel::Phase phase(parallel::Phase::kAccelerate);
  if (anderson_.extrapolate(team_, point_, step_, damping.value(), trial_)) {
    if (term_.penalty().kinked_at_zero()) keep_signs();
    evaluate(trial_);
    // Falling further than the sweep was sure to fall spares working out where that really ended.
    if (!(trial_.objective <= point_.objective - progress / 2)) evaluate_swept();
    if (!swept_is_evaluated_ || trial_.objective < swept_.objective) {
      std::swap(point_, trial_);
      return;
    }
  }
  take_swept();
}

// Like renting or buying: factorise once a fit has spent about as much on sweeps as that would cost.
template <class Real>
bool Rounds<Real>::newton_pays() {
  if (n_nonzero_ == 0 || n_nonzero_ > largest_newton_) return false;
  // What a fit's Newton steps cost, the factor apart. Double precision serves fits on which sweeps failed.
  constexpr double kRoundsOfSteps = kExact ? 0 : 16;
  const Agreed rows = Agreed::given(columns_.length());
  const Agreed sweep_cost = n_working_ * (0.35 * rows + 80);
  const Agreed gram_cost = problem_.is_quadratic() ? Agreed(0) : n_nonzero_ * n_nonzero_ * rows / 25;
  const Agreed price = kRoundsOfSteps + (factor_cost(n_nonzero_) + gram_cost) / sweep_cost;
  if (Agreed::given(2 * slowest_fit_) >= price) return true;
  if (Agreed::given(++rounds_of_fit_) < price) return false;
  slowest_fit_ = rounds_of_fit_;
  return true;
}

template <class Real>
bool Rounds<Real>::newton_step() {
  const parallel::Phase phase(parallel::Phase::kNewton);
  Column u(point_.b.size());
  for (Index c = 0; c < columns_.size(); ++c) {
    if (point_.b[c] != 0) u[c] = anchor_u_[c] - columns_.dot(c, point_.fitted.data());
  }
  const Support support(problem_, columns_.set(), point_.b, u,
                        term_.differentiate(point_.b, u, Term::For::kNewton));
  if (support.size() == 0) return false;
  const Column minimum = newton_.minimize(support, columns_, term_.penalty().kinked_at_zero());
  if (minimum.empty()) return false;
  const auto aim = [&](double length) {
    Column to = point_.b;
    for (Index k = 0; k < std::ssize(support.positions); ++k) {
      double& value = to[support.positions[k]];
      value = (1 - length) * value + length * minimum[support.first_own + k];
    }
    term_.confine(point_.b, to);
    make_step(to);
  };
  constexpr int kMostHalvings = kExact ? 30 : 8;
  const Agreed noise = kExact ? 1e-15 * (distance_ + larger(point_.objective, 0))
                              : 1e-6 * team_.of_root(fitted_product(point_, point_));
  for (int halvings = 0; halvings < kMostHalvings; ++halvings) {
    // A confined step has left a narrow valley, and a part of it has too. Aiming anew costs a product.
    const double length = std::ldexp(1.0, -halvings);
    if (kExact || halvings == 0) aim(length);
    try_step(kExact ? 1 : length);
    if (!(trial_.objective <= point_.objective + noise)) continue;
    std::swap(point_, trial_);
    return true;
  }
  return false;
}

template <class Real>
Proposal Rounds<Real>::minimize(const Subproblem& subproblem) {
  // Below this share of the way come, rounding misleads, and the caller must anchor the model again.
  constexpr double kResolution = kExact ? 1e-24 : 1e-10;
  start(subproblem);
  for (Index rounds = 1;; ++rounds) {
    const Agreed progress = sweep();
    // Along a narrow valley a sweep makes no progress even far from the minimum.
    const bool may_stop = !kExact || rounds > 1;
    // The undamped end has exact zeros, and is as good once the steps are this small.
    if (may_stop && !(progress > larger(subproblem.target, kResolution * distance_)))
      return {swept_.b, progress, rounds};
    const Agreed damping = choose_damping();
    if (rounds >= subproblem.most_rounds) return {swept_.b, progress, rounds};
    if (newton_pays()) {
      take_swept();
      anderson_.clear();
      if (!newton_step()) slowest_fit_ = rounds_of_fit_ = 0;
      continue;
    }
    accelerate(damping, progress);
  }
}

template class Rounds<float>;
template class Rounds<double>;

}  // namespace les::solver
