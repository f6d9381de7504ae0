#pragma once

// How the solver spends its effort: the tuned constants, the choice of steps, and when to stop. None of it
// can make a wrong fit pass, since the certificate does not depend on it. Limits that follow from rounding,
// or from the size of a cache, stand beside the code that they protect. Nothing here communicates.

#include <array>
#include <cmath>
#include <limits>

#include "les/parallel/agreed.hpp"
#include "les/parallel/index.hpp"

namespace les::solver::policy {

// The path. A jump to below kLongJump of the last lambda is faster as several of kShortJump.
inline constexpr double kLongJump = 0.6;
inline constexpr double kShortJump = 0.75;
inline constexpr int kMostJumps = 100;
/// Enough that a pass over all columns is bound by arithmetic, not memory.
inline constexpr std::size_t kFitsPerPass = 12;

// The screen. The working set grows by at most its own size or this, since most violators fall back once the
// worst are in.
inline constexpr Index kAlwaysAdmitted = 100;
/// The share of its threshold from which a column is worth loading for the next fit.
inline constexpr double kLikelyToEnter = 0.97;
/// How far a score may drift. A column that has nothing to do with the step moves by chance: by so many
/// typical scores for each radian that the residual turns. One that is correlated with the model's columns
/// moves by a share of the threshold's fall, as in the strong rule.
inline constexpr double kDriftPerAngle = 5;
inline constexpr double kDriftPerFall = 0.5;
/// For ResidualBasis. With more, the exact reads cost more than the smaller basis saves. A group's adds up.
inline constexpr double kColumnSlack = 0.3;
inline constexpr double kGroupSlack = 0.15;

// The quadratic model.
inline constexpr Index kRoundsPerGap = 200;
/// With fewer rows a copy is as small as the calls with their padding. It also keeps more digits where
/// covariates explain nearly all of a column, as they often do among so few.
inline constexpr Index kFewestPackedRows = 256;
/// The relative change of the rows' curvatures up to which old ones only slow the refinement a little.
inline constexpr double kMostCurvatureDrift = 0.15;
/// Slow steps before a fit goes on in double precision. A new working set or a damped step explains fewer.
inline constexpr int kSlowStepsToDouble = 3;
/// A copy in double precision that stays in the cache costs little more than a rounded one. A larger one may
/// take this much on each rank, or a quarter of its share of X if that is more.
inline constexpr double kCheapDoubleBytes = 2e6;
inline constexpr double kSpareDoubleBytes = 256e6;
/// The most members of a block whose Hessian is formed.
inline constexpr Index kLargestBlockHessian = 256;

// The steps.
inline constexpr Index kAndersonMemory = 8;
/// Damping above this is not worth another evaluation.
inline constexpr double kNearlyUndamped = 0.9;
/// A Krylov step may be rough, since sweeps will change the model anyway.
inline constexpr double kKrylovTolerance = 0.1;
inline constexpr Index kKrylovIterations = 30;
/// What multiplies its damping after one, two, three or four solves led downhill, or after none did.
inline constexpr std::array kKrylovDampingAfter{0.3, 0.7, 1.5, 1.5};
inline constexpr double kKrylovDampingAfterFailure = 4;
inline constexpr double kLeastKrylovDamping = 1e-4;
/// Members move as one when the penalty's curvature is so many times the loss's.
inline constexpr double kTiedCurvature = 1e3;
/// With fewer kept columns for each that changes, a new Cholesky factor costs less than mending the old.
inline constexpr Index kKeptPerChanged = 5;

/// Rough nanoseconds for a Cholesky factor of this size.
Agreed factor_cost(Agreed size);

/// The line search. Calls is_good(length) for 1, 1/2, 1/4 and so on, and returns how many were not: `most`
/// when none was.
template <class IsGood>
int backtrack(int most, IsGood is_good) {
  int halvings = 0;
  while (halvings < most && !is_good(std::ldexp(1.0, -halvings))) ++halvings;
  return halvings;
}

/// Sweeps stop when their progress, sum h_j (change in b_j)^2, is below this share of the null loss. A gap
/// costs several sweeps, so it learns from each gap how little progress means that the next will pass.
class InnerTolerance {
 public:
  InnerTolerance(Agreed gap_tolerance, bool is_least_squares);
  [[nodiscard]] Agreed value() const { return value_; }
  void recall(Agreed value) { value_ = value; }
  /// Sweeps that ended at this progress took the gap from `last_gap` to `gap`.
  void learn(Agreed progress, Agreed gap, Agreed last_gap);

 private:
  Agreed gap_tolerance_;
  bool is_least_squares_;
  Agreed value_;
};

/// Ends one fit: when its gap meets the tolerance, or when gap after gap shows no gain.
class StoppingRule {
 public:
  /// After a minimisation of the quadratic model. Both numbers are relative to the null loss.
  struct Outcome {
    Agreed gap;
    Agreed objective;
    bool used_all_rounds;
  };
  struct Effect {
    bool halved_gap;
    bool lowered_objective;
    bool used_all_rounds;
  };

  explicit StoppingRule(Agreed tolerance) : tolerance_(tolerance) {}
  /// `is_limited_by_rounding` says that rounding alone takes most of the tolerance.
  [[nodiscard]] bool ends(Agreed gap, bool is_limited_by_rounding) const;
  Effect record(Outcome outcome, bool is_limited_by_rounding);
  /// The problem has gained columns, and has this gap now.
  void start_again(Agreed gap);
  /// The method has changed.
  void forgive_stalls() { stalls_ = 0; }

 private:
  Agreed tolerance_;
  Agreed best_gap_ = std::numeric_limits<double>::infinity();
  Agreed lowest_objective_ = std::numeric_limits<double>::infinity();
  int stalls_ = 0;
};

/// Chooses what follows a sweep.
class StepChoice {
 public:
  enum class Step : std::uint8_t { kAnderson, kFactor, kKrylov };
  struct Setting {
    bool is_double;
    bool is_least_squares;
    bool is_radial;  ///< the penalty is a norm of each group
    Agreed bytes_per_rank;
  };
  /// Of the working set, over the team.
  struct Sizes {
    Agreed rows;
    Agreed nanoseconds_per_entry;
    Agreed columns;
    Agreed nonzero;
    Agreed blocks;
  };

  explicit StepChoice(Setting setting) : setting_(setting) {}
  void begin_fit() { rounds_of_fit_ = spent_on_fit_ = 0; }
  void count_round() { most_rounds_ = std::max(most_rounds_, ++rounds_of_fit_); }
  /// That any fit has taken.
  [[nodiscard]] Index most_rounds() const { return most_rounds_; }
  void recall(Index most_rounds) { most_rounds_ = most_rounds; }

  Step next(const Sizes& sizes);
  [[nodiscard]] bool radial_step_pays(const Sizes& sizes) const;
  void count_krylov(Index iterations) { spent_on_fit_ += iterations / 2; }
  void note_failed_factor() { spent_to_factor_ = spent_on_fit_ = 0; }

 private:
  bool factor_pays(const Sizes& sizes);

  Setting setting_;
  Index rounds_of_fit_ = 0;
  Index most_rounds_ = 0;
  Index spent_on_fit_ = 0;     // in rounds, since the factor last failed
  Index spent_to_factor_ = 0;  // that a fit had spent when a factor first paid
};

}  // namespace les::solver::policy
