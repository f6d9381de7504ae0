#include "les/solver/rounds.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "les/parallel/phase.hpp"

namespace les::solver {
namespace {

// The Gram matrix and the factor take about 16 bytes an entry: 150 MB, or a tenth of a rank's share of X.
Agreed largest_factor(const Problem& problem) {
  constexpr double kAlwaysAllowed = 3000;
  constexpr double kBytesOfXPerEntry = 160;
  return larger(kAlwaysAllowed, sqrt(problem.bytes_per_rank() / kBytesOfXPerEntry));
}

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
    : problem_(problem),
      team_(problem.team()),
      term_(term),
      model_(problem, term, curvature),
      columns_(model_.columns()),
      second_order_(model_),
      largest_factor_(largest_factor(problem)),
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
  n_blocks_ = sums[4];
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
  const Agreed second_derivative = team_.of_root(model_.square(step_));
  const Agreed fall = point_.objective - swept_.objective;
  Agreed damping =
      second_derivative > 0 ? smaller(larger(safe, fall / second_derivative + 0.5), 1) : Agreed(1);
  constexpr double kNearlyWhole = 0.9;  // so little damping is not worth another evaluation
  if (damping > kNearlyWhole && fall > 0) return 1;
  for (;; damping = larger(safe, damping / 2)) {
    model_.try_step(point_, damping.value(), step_, trial_);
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

// Rough nanoseconds, as in factor_cost.
template <class Real>
Agreed Rounds<Real>::sweep_cost() const {
  constexpr double kPerColumn = 80;
  return n_working_ *
         (Agreed::given(columns_.cost_of_entry()) * Agreed::given(columns_.length()) + kPerColumn);
}

// Like renting or buying: factorise once a fit has spent about as much on sweeps as that would cost.
template <class Real>
bool Rounds<Real>::factor_pays() {
  if (n_nonzero_ == 0 || n_nonzero_ > largest_factor_) return false;
  // What a fit's Newton steps cost, the factor apart. Double precision serves fits on which sweeps failed.
  constexpr double kRoundsOfSteps = kExact ? 0 : 16;
  constexpr double kGramProductsPerNanosecond = 25;
  const Agreed rows = Agreed::given(columns_.length());
  // A constant curvature's Gram matrix is made once, and serves the next few fits too.
  constexpr double kShareOfOneFit = 0.25;
  const Agreed gram_share = !problem_.is_quadratic() ? Agreed(1)
                            : spent_to_factor_ == 0  ? Agreed(kShareOfOneFit)
                                                     : Agreed(0);
  const Agreed gram_cost = gram_share * n_nonzero_ * n_nonzero_ * rows / kGramProductsPerNanosecond;
  const Agreed price = kRoundsOfSteps + (factor_cost(n_nonzero_) + gram_cost) / sweep_cost();
  if (Agreed::given(2 * spent_to_factor_) >= price) return true;
  if (Agreed::given(++spent_on_fit_) < price) return false;
  spent_to_factor_ = spent_on_fit_;
  return true;
}

template <class Real>
bool Rounds<Real>::radial_step_pays() const {
  constexpr Index kFewestRounds = 10;    // it costs a few, and saves half
  constexpr double kFewestPerBlock = 3;  // a step along one direction a block is then much the smaller system
  constexpr double kCheapestSweep = 1e4;  // below it, setting up a KSP takes longer than the rounds saved
  return !kExact && term_.penalty().is_radial() && most_rounds_ >= kFewestRounds && spent_to_factor_ == 0 &&
         n_nonzero_ > kFewestPerBlock * n_blocks_ && sweep_cost() > kCheapestSweep;
}

// Sweeps with Anderson's steps gain as much from a pass over the columns, until kinks or stiff groups slow
// them.
template <class Real>
bool Rounds<Real>::krylov_pays() const {
  constexpr Index kSweepsBetween = 3;  // which settle the signs and the ties
  constexpr Index kSlowFit = 50;
  constexpr Index kSlowRadialFit = 150;
  const bool is_slow =
      term_.penalty().is_radial() ? rounds_of_fit_ >= kSlowRadialFit : most_rounds_ >= kSlowFit;
  return is_slow && n_nonzero_ > 0 && rounds_of_fit_ % kSweepsBetween == 0;
}

template <class Real>
Proposal Rounds<Real>::minimize(const Subproblem& subproblem) {
  // Below this share of the way come, rounding misleads, and the caller must anchor the model again.
  constexpr double kResolution = kExact ? 1e-24 : 1e-10;
  constexpr double kRadialGain = 1000;  // in the progress at which a gap is met
  start(subproblem);
  for (Index rounds = 1;; ++rounds) {
    const Agreed progress = sweep();
    most_rounds_ = std::max(most_rounds_, ++rounds_of_fit_);
    if (radial_step_pays() && !(progress > kRadialGain * subproblem.target)) {
      take_swept();
      second_order_.radial_step(point_);
      return {point_.b, progress / kRadialGain, rounds};
    }
    // Along a narrow valley a sweep makes no progress even far from the minimum.
    const bool may_stop = !kExact || rounds > 1;
    // The undamped end has exact zeros, and is as good once the steps are this small.
    if (may_stop && !(progress > larger(subproblem.target, kResolution * distance_)))
      return {swept_.b, progress, rounds};
    const Agreed damping = choose_damping();
    if (rounds >= subproblem.most_rounds) return {swept_.b, progress, rounds};
    const bool uses_factor = factor_pays();
    if (!uses_factor && !krylov_pays()) {
      accelerate(damping, progress);
      continue;
    }
    take_swept();
    anderson_.clear();
    if (!uses_factor) {
      spent_on_fit_ += second_order_.krylov_step(point_) / 2;
    } else if (!second_order_.factor_step(point_)) {
      spent_to_factor_ = spent_on_fit_ = 0;
    }
  }
}

template class Rounds<float>;
template class Rounds<double>;

}  // namespace les::solver
