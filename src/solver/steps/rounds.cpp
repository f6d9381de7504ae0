#include "les/solver/steps/rounds.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "les/parallel/phase.hpp"
#include "les/solver/policy.hpp"

namespace les::solver {
namespace {

/// The quadratic model of the loss against this rank's copy of the fitted change.
template <class Real>
class ModelSweep final : public Sweep {
 public:
  /// `anchor_u` is u at the model's anchor, and `fitted` is X (b - anchor).
  ModelSweep(WorkingColumns<Real>& columns, Values anchor_u, Real* fitted)
      : columns_(columns), anchor_u_(anchor_u), fitted_(fitted) {}

  /// The sum of curvature times squared change so far: about twice the fall of the objective.
  [[nodiscard]] double progress() const { return progress_; }

  void select(Index k) override {
    constexpr Index kLeastLead = 2;  // in columns that are prefetched ahead: about one block
    constexpr Index kMostLead = 32;
    constexpr Index kCachedEntries = 1 << 16;  // a larger block would push itself out by fetching the next
    block_ = k;
    begin_ = columns_.set().blocks()[k].begin;
    const Index size = columns_.set().blocks()[k].end - begin_;
    lead_ = std::clamp(size, kLeastLead, kMostLead);
    block_lead_ = size * columns_.length() <= kCachedEntries ? lead_ : 0;
  }
  double negative_gradient(Index j) override {
    return anchor_u_[begin_ + j] - columns_.dot(begin_ + j, fitted_, lead_);
  }
  void move(Index j, double change) override {
    columns_.add(begin_ + j, change, fitted_, lead_);
    progress_ += curvature(j) * change * change;
  }
  void negative_gradients(std::span<double> u) override {
    positions_.resize(u.size());
    std::iota(positions_.begin(), positions_.end(), begin_);
    columns_.settle(fitted_);
    columns_.dot_many(positions_, fitted_, u.data(), block_lead_);
    for (std::size_t j = 0; j < u.size(); ++j) u[j] = anchor_u_[begin_ + j] - u[j];
  }
  void move_all(Values changes) override {
    positions_.clear();
    factors_.clear();
    factors_.reserve(changes.size());
    for (Index j = 0; j < std::ssize(changes); ++j) {
      if (changes[j] == 0) continue;
      positions_.push_back(begin_ + j);
      factors_.push_back(changes[j]);
      progress_ += curvature(j) * changes[j] * changes[j];
    }
    columns_.settle(fitted_);
    columns_.add_many(positions_, factors_.data(), fitted_, block_lead_);
  }
  [[nodiscard]] double curvature(Index j) const override { return columns_.curvature(begin_ + j); }
  double lipschitz() override { return columns_.hessian(block_).lipschitz; }
  model::Spectrum spectrum() override { return columns_.spectrum(block_); }
  std::span<const float> hessian() override { return columns_.hessian(block_).entries; }

 private:
  WorkingColumns<Real>& columns_;
  Values anchor_u_;
  Real* fitted_;
  Index block_ = 0;
  Index begin_ = 0;
  Index lead_ = 0;
  Index block_lead_ = 0;
  double progress_ = 0;
  std::vector<Index> positions_;
  Column factors_;
};

}  // namespace

template <class Real>
Rounds<Real>::Rounds(const Problem& problem, Term& term, const model::Curvature& curvature)
    : team_(problem.team()),
      term_(term),
      model_(problem, term, curvature),
      columns_(model_.columns()),
      second_order_(model_),
      choice_({kIsDouble, problem.is_quadratic(), term.penalty().is_radial(), problem.bytes_per_rank()}),
      removed_(columns_.length()) {}

template <class Real>
void Rounds<Real>::reweigh(const model::Curvature& curvature) {
  columns_.reweigh(curvature);
  second_order_.forget();
}

template <class Real>
void Rounds<Real>::evaluate_swept() {
  if (!std::exchange(swept_is_evaluated_, true)) model_.evaluate(swept_);
}

template <class Real>
void Rounds<Real>::start(const Subproblem& subproblem) {
  point_ = model_.anchor_at(subproblem.working, subproblem.anchor, subproblem.u);
  anderson_.clear();
  if (!team_.any(!std::ranges::equal(subproblem.anchor, subproblem.start))) return model_.evaluate(point_);
  model_.make_step(point_, subproblem.start, step_);
  model_.try_step(point_, 1, step_, trial_);
  std::swap(point_, trial_);
}

// Leaves the sweeps' end in swept_, and the way there in step_. Returns their progress.
template <class Real>
Agreed Rounds<Real>::sweep() {
  const parallel::Phase phase(parallel::Phase::kSweep);
  swept_.copy(point_);
  swept_is_evaluated_ = false;
  ModelSweep<Real> loss(columns_, model_.anchor_u(), swept_.fitted.data());
  term_.sweep(loss, swept_.b);
  columns_.settle(swept_.fitted.data());
  step_.copy(swept_);
  step_.add(-1, point_);
  team_.sum(std::span<Real>(step_.fitted));
  if (team_.size() > 1) {
    std::ranges::copy(point_.fitted, swept_.fitted.begin());
    data::dense::add(Real{1}, step_.fitted, swept_.fitted);
  }
  const auto nonzero = std::ranges::count_if(swept_.b, [](double value) { return value != 0; });
  const auto sums = team_.sums(loss.progress(), columns_.size(), nonzero, team_.once(model_.square(point_)),
                               columns_.set().blocks().size());
  sizes_ = {Agreed::given(columns_.length()), Agreed::given(columns_.cost_of_entry()), sums[1], sums[2],
            sums[4]};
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
  const Agreed second_derivative = team_.of_root(model_.square(step_));
  const Agreed fall = point_.objective - swept_.objective;
  Agreed damping =
      second_derivative > 0 ? smaller(larger(safe, fall / second_derivative + 0.5), 1) : Agreed(1);
  if (damping > policy::kNearlyUndamped && fall > 0) return 1;
  const Agreed first = damping;
  policy::backtrack(std::numeric_limits<int>::max(), [&](double length) {
    damping = larger(safe, first * Agreed::given(length));
    model_.try_step(point_, damping.value(), step_, trial_);
    return trial_.objective < point_.objective || damping == safe;
  });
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
  std::vector<Index> crossed;
  Column values;
  for (Index c = 0; c < columns_.size(); ++c) {
    const double swept = point_.b[c] + step_.b[c];
    if (trial_.b[c] == 0 || swept * trial_.b[c] > 0) continue;
    crossed.push_back(c);
    values.push_back(std::exchange(trial_.b[c], 0));
  }
  std::ranges::fill(removed_, Real{0});
  columns_.add_many(crossed, values.data(), removed_.data(), 0);
  team_.sum(std::span<Real>(removed_));
  data::dense::add(Real{-1}, removed_, trial_.fitted);
}

template <class Real>
void Rounds<Real>::accelerate(Agreed damping, Agreed progress) {
  const parallel::Phase phase(parallel::Phase::kAccelerate);
  if (anderson_.extrapolate(team_, point_, step_, damping.value(), trial_)) {
    if (term_.penalty().kinked_at_zero()) keep_signs();
    model_.evaluate(trial_);
    // Falling further than the sweep was sure to fall spares working out where that really ended.
    if (!(trial_.objective <= point_.objective - progress / 2)) evaluate_swept();
    if (!swept_is_evaluated_ || trial_.objective < swept_.objective) {
      std::swap(point_, trial_);
      return;
    }
  }
  take_swept();
}

template <class Real>
Proposal Rounds<Real>::minimize(const Subproblem& subproblem) {
  // Below this share of the way come, rounding misleads, and the caller must anchor the model again.
  constexpr double kResolution = kIsDouble ? 1e-24 : 1e-10;
  constexpr double kRadialGain = 1000;  // in the progress at which a gap is met
  start(subproblem);
  for (Index rounds = 1;; ++rounds) {
    const Agreed progress = sweep();
    choice_.count_round();
    if (choice_.radial_step_pays(sizes_) && !(progress > kRadialGain * subproblem.target)) {
      take_swept();
      second_order_.radial_step(point_);
      return {point_.b, progress / kRadialGain, rounds};
    }
    // Along a narrow valley a sweep makes no progress even far from the minimum.
    const bool may_stop = !kIsDouble || rounds > 1;
    // The undamped end has exact zeros, and is as good once the steps are this small.
    if (may_stop && !(progress > larger(subproblem.target, kResolution * distance_)))
      return {swept_.b, progress, rounds};
    const Agreed damping = choose_damping();
    if (rounds >= subproblem.most_rounds) return {swept_.b, progress, rounds};
    using Step = policy::StepChoice::Step;
    const Step step = choice_.next(sizes_);
    if (step == Step::kAnderson) {
      accelerate(damping, progress);
      continue;
    }
    take_swept();
    anderson_.clear();
    if (step == Step::kKrylov) {
      choice_.count_krylov(second_order_.krylov_step(point_));
    } else if (!second_order_.factor_step(point_)) {
      choice_.note_failed_factor();
    }
  }
}

template class Rounds<float>;
template class Rounds<double>;

}  // namespace les::solver
