#include "les/solver/policy.hpp"

namespace les::solver::policy {
namespace {

Agreed sweep_cost(const StepChoice::Sizes& sizes) {
  constexpr double kPerColumn = 80;
  return sizes.columns * (sizes.nanoseconds_per_entry * sizes.rows + kPerColumn);
}

// The Gram matrix and the factor take about 16 bytes an entry: 150 MB, or a tenth of a rank's share of X.
Agreed largest_factor(Agreed bytes_per_rank) {
  constexpr double kAlwaysAllowed = 3000;
  constexpr double kBytesOfXPerEntry = 160;
  return larger(kAlwaysAllowed, sqrt(bytes_per_rank / kBytesOfXPerEntry));
}

constexpr double kFirstInnerTolerance = 1e-3;  // of the gap's; a sweep's progress is far below the gap

}  // namespace

Agreed factor_cost(Agreed size) {
  return size * size * (size / 100 + 3);
}

InnerTolerance::InnerTolerance(Agreed gap_tolerance, bool is_least_squares)
    : gap_tolerance_(gap_tolerance),
      is_least_squares_(is_least_squares),
      value_(kFirstInnerTolerance * gap_tolerance) {}

void InnerTolerance::learn(Agreed progress, Agreed gap, Agreed last_gap) {
  constexpr double kAim = 0.4;          // of the tolerance, since gaps scatter about what is aimed at
  constexpr double kNarrowPass = 0.7;   // a gap above this share of the tolerance cuts the value by as much
  constexpr double kHardestCut = 1e-4;  // one odd gap must not cost all later fits
  constexpr double kGentleCut = 0.5;    // a loss that is not quadratic may only have needed a new model
  constexpr double kFastestRise = 4;
  constexpr double kLeast = 1e-32;  // the square of a double's precision
  const Agreed room = kAim * gap_tolerance_ / larger(gap, std::numeric_limits<double>::min());
  if (gap > gap_tolerance_) {
    const Agreed cut = is_least_squares_ || gap > last_gap / 2 ? Agreed(kHardestCut) : Agreed(kGentleCut);
    value_ = larger(cut * value_, smaller(value_, progress) * room * sqrt(room));
  } else {
    const Agreed lowest = gap > kNarrowPass * gap_tolerance_ ? kNarrowPass * value_ : value_;
    value_ = larger(lowest, smaller(smaller(kFastestRise * value_, gap_tolerance_), progress * room));
  }
  value_ = larger(value_, kLeast);
}

bool StoppingRule::ends(Agreed gap, bool is_limited_by_rounding) const {
  constexpr int kMostStalls = 20;
  constexpr int kMostStallsInRounding = 4;
  return gap <= tolerance_ || stalls_ >= (is_limited_by_rounding ? kMostStallsInRounding : kMostStalls);
}

StoppingRule::Effect StoppingRule::record(Outcome outcome, bool is_limited_by_rounding) {
  constexpr double kRounding = 1e-15;  // of the objective
  constexpr double kClearGain = 0.97;
  constexpr double kShareOfGap = 1e-3;
  const Agreed gap = outcome.gap;
  const Effect effect{gap <= tolerance_ || gap < best_gap_ / 2,
                      outcome.objective < lowest_objective_ - kRounding, outcome.used_all_rounds};
  // Rounds that run out are bounded by --max-rounds. Those that end early must show more for it.
  const bool gained =
      outcome.used_all_rounds && !is_limited_by_rounding
          ? gap < best_gap_ || effect.lowered_objective
          : gap < kClearGain * best_gap_ || lowest_objective_ - outcome.objective > kShareOfGap * gap;
  stalls_ = gained ? 0 : stalls_ + 1;
  best_gap_ = smaller(best_gap_, gap);
  lowest_objective_ = smaller(lowest_objective_, outcome.objective);
  return effect;
}

void StoppingRule::start_again(Agreed gap) {
  best_gap_ = gap;
  stalls_ = 0;
}

// Like renting or buying: factorise once a fit has spent about as much on sweeps as that would cost.
bool StepChoice::factor_pays(const Sizes& sizes) {
  if (sizes.nonzero > largest_factor(setting_.bytes_per_rank)) return false;
  constexpr double kRoundsOfNewtonSteps = 16;
  constexpr double kGramProductsPerNanosecond = 25;
  // A constant curvature's Gram matrix is made once, and serves the next few fits too.
  constexpr double kShareOfOneFit = 0.25;
  const Agreed gram_share = !setting_.is_least_squares ? Agreed(1)
                            : spent_to_factor_ == 0    ? Agreed(kShareOfOneFit)
                                                       : Agreed(0);
  const Agreed gram_cost =
      gram_share * sizes.nonzero * sizes.nonzero * sizes.rows / kGramProductsPerNanosecond;
  // Double precision serves fits on which sweeps have failed already.
  const Agreed price = (setting_.is_double ? Agreed(0) : Agreed(kRoundsOfNewtonSteps)) +
                       (factor_cost(sizes.nonzero) + gram_cost) / sweep_cost(sizes);
  if (Agreed::given(2 * spent_to_factor_) >= price) return true;
  if (Agreed::given(++spent_on_fit_) < price) return false;
  spent_to_factor_ = spent_on_fit_;
  return true;
}

bool StepChoice::radial_step_pays(const Sizes& sizes) const {
  constexpr Index kFewestRounds = 10;    // it costs a few, and saves half
  constexpr double kFewestPerBlock = 3;  // a step along one direction a block is then much the smaller system
  constexpr double kCheapestSweep = 1e4;  // below it, setting up a KSP takes longer than the rounds saved
  return !setting_.is_double && setting_.is_radial && most_rounds_ >= kFewestRounds &&
         spent_to_factor_ == 0 && sizes.nonzero > kFewestPerBlock * sizes.blocks &&
         sweep_cost(sizes) > kCheapestSweep;
}

StepChoice::Step StepChoice::next(const Sizes& sizes) {
  if (sizes.nonzero == 0) return Step::kAnderson;
  if (factor_pays(sizes)) return Step::kFactor;
  // Anderson's steps gain as much from a pass over the columns, until kinks or stiff groups slow them.
  constexpr Index kSweepsBetween = 3;  // which settle the signs and the ties
  constexpr Index kSlowFit = 50;
  constexpr Index kSlowRadialFit = 150;
  const bool is_slow = setting_.is_radial ? rounds_of_fit_ >= kSlowRadialFit : most_rounds_ >= kSlowFit;
  return is_slow && rounds_of_fit_ % kSweepsBetween == 0 ? Step::kKrylov : Step::kAnderson;
}

}  // namespace les::solver::policy
