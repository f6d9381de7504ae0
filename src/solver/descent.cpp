#include "les/solver/descent.hpp"

#include <cmath>
#include <limits>
#include <utility>

#include "les/parallel/phase.hpp"
#include "les/solver/policy.hpp"

namespace les::solver {
namespace {

std::vector<Index> union_of(const std::vector<Index>& one, const std::vector<Index>& other) {
  std::vector<Index> both(one.size() + other.size());
  both.erase(std::ranges::set_union(one, other, both.begin()).out, both.end());
  return both;
}

}  // namespace

std::vector<double> values_at(const SparseVector& b, std::span<const Index> columns) {
  std::vector<double> values(columns.size());
  std::size_t from = 0;
  for (std::size_t c = 0; c < columns.size(); ++c) {
    while (from < b.columns.size() && b.columns[from] < columns[c]) ++from;
    if (from < b.columns.size() && b.columns[from] == columns[c]) values[c] = b.values[from];
  }
  return values;
}

Descent::Descent(const Problem& problem, const Settings& settings, double shape)
    : problem_(problem),
      tolerance_(Agreed::given(settings.tolerance)),
      max_rounds_(settings.max_rounds),
      convex_(model::penalty_traits(settings.penalty).convex),
      term_(make_term(problem, settings, shape)),
      minimizer_(problem, *term_),
      screen_(problem, *term_),
      copies_(problem, settings, *term_),
      largest_rate_(problem.team().max(screen_.blocks().largest_rate())),
      coefficients_(problem.team(), problem.dataset().partition.n_columns()),
      gradient_(problem.team(), problem.dataset().partition.n_columns()),
      at_(problem.null()),
      inner_tolerance_(tolerance_, problem.is_quadratic()) {
  term_->bind(working_);
}

void Descent::set_working(std::vector<Index> columns) {
  b_.columns = columns;
  b_.values.resize(columns.size());
  u_.resize(columns.size());
  working_ = WorkingSet(problem_.dataset().partition, std::move(columns));
  term_->bind(working_);
}

// Columns that leave must be zero.
void Descent::set_columns(std::vector<Index> columns) {
  std::vector<Index> fresh;
  std::ranges::set_difference(columns, b_.columns, std::back_inserter(fresh));
  Column u(fresh.size());
  problem_.design().dots(fresh, at_.own.residual.data(), u.data());
  for (std::size_t c = 0; c < fresh.size(); ++c) gradient_[fresh[c]] = u[c];
  set_working(std::move(columns));
  for (std::size_t c = 0; c < u_.size(); ++c) {
    b_.values[c] = coefficients_[b_.columns[c]];
    u_[c] = gradient_[b_.columns[c]];
  }
}

void Descent::anchor(Evaluation at) {
  const parallel::Phase phase(parallel::Phase::kCertify);
  at_ = std::move(at);
  cleared_.clear();
  problem_.design().dots(b_.columns, at_.own.residual.data(), u_.data());
  for (std::size_t c = 0; c < u_.size(); ++c) {
    coefficients_[b_.columns[c]] = b_.values[c];
    gradient_[b_.columns[c]] = u_[c];
  }
}

void Descent::restart(const SparseVector& b) {
  for (const Index j : b_.columns) coefficients_[j] = 0;
  set_working(screen_.blocks().completed(b.columns));
  b_.values = values_at(b, b_.columns);
  anchor(problem_.evaluate(b_, problem_.null().own.unpenalized));
  upcoming_.reset();
  last_.reset();
  second_last_.reset();
}

void Descent::resume(Agreed lambda, const SparseVector& b) {
  restart(b);
  term_->set_lambda(lambda);
  gap();  // for its limits
  last_ = Earlier{lambda, b_, u_, at_.own.residual};
}

void Descent::resume_after(Agreed earlier_lambda, const SparseVector& earlier, Agreed lambda,
                           const SparseVector& b) {
  restart(earlier);
  Earlier before{earlier_lambda, b_, u_, at_.own.residual};
  // The line through two fits passes through the columns that have just left, too.
  SparseVector both;
  both.columns = union_of(b.columns, earlier.without_zeros().columns);
  both.values = values_at(b, both.columns);
  resume(lambda, both);
  second_last_ = std::move(before);
}

void Descent::recall(Pace pace) {
  if (pace.inner_tolerance > 0) inner_tolerance_.recall(Agreed::given(pace.inner_tolerance));
  minimizer_.recall(pace.most_rounds);
}

void Descent::look_ahead(Agreed next_lambda) {
  if (!second_last_) return;
  const std::optional<Earlier> last = std::exchange(last_, second_last_);
  admit_violators(next_lambda);
  last_ = last;
}

Agreed Descent::gap() {
  // Without convexity no group enters, and what counts is the slope of those that are in.
  if (!convex_)
    largest_rate_ = term_->lambda() * problem_.team().max(term_->dual_norm(b_.values, Column(u_.size(), 1)));
  certificate_ = certify(problem_, *term_, at_, b_.values, u_, largest_rate_);
  return certificate_.gap;
}

// A column that stands exactly at its threshold, as a copy of one in the model does, enters by the rounding
// error of the step, which is in single precision. One that is really that small comes back with a later,
// shorter step.
void Descent::drop_rounding(std::span<double> proposal) const {
  constexpr double kOfStep = 1e-6;
  constexpr double kOfGradient = 1e-14;  // the rounding of u, in the problem's unit
  double step = 0;
  for (std::size_t c = 0; c < proposal.size(); ++c)
    step = std::max(step, std::abs(proposal[c] - b_.values[c]));
  const double noise = kOfGradient + kOfStep * smaller(problem_.team().max(step), 1).value();
  const auto is_noise = [&](double value) { return std::abs(value) <= noise; };
  for (const WorkingSet::Block& block : working_.blocks()) {
    const std::span<double> members = block.of(proposal);
    if (term_->penalty().enters_whole() && !std::ranges::all_of(members, is_noise)) continue;
    std::ranges::replace_if(members, is_noise, 0);
  }
}

// Only a quadratic loss is sure to fall as its model does. Returns how often the step was halved.
int Descent::accept(const std::vector<double>& proposal) {
  constexpr int kMostHalvings = 40;
  constexpr double kRounding = 1e-13;  // of the null loss
  const Column before = b_.values;
  const auto objective = [&](Agreed loss) { return loss + problem_.team().sum(term_->value(b_.values)); };
  const bool searches = !problem_.is_quadratic();
  const Agreed to_beat = searches ? objective(at_.loss) + kRounding * problem_.reference() : Agreed(0);
  const int tries = searches ? kMostHalvings + 1 : 1;
  Evaluation at;
  b_.values = proposal;
  const int halvings = policy::backtrack(tries, [&](double length) {
    for (std::size_t c = 0; c < before.size() && length < 1; ++c)
      b_.values[c] = (b_.values[c] + before[c]) / 2;
    at = problem_.evaluate(b_, at_.own.unpenalized);
    return searches ? objective(at.loss) <= to_beat : is_finite(at.loss);
  });
  if (halvings < tries) {
    anchor(std::move(at));
  } else {
    b_.values = before;
  }
  return halvings;
}

// A long step would magnify the two fits' errors, and without convexity could leave for a worse minimum.
bool Descent::can_extrapolate() const {
  return convex_ && second_last_ && second_last_->lambda > last_->lambda &&
         last_->lambda - term_->lambda() <= 4 * (second_last_->lambda - last_->lambda);
}

// Along the line through the last two fits. For least squares u is linear in b, so it is known exactly there
// too, and the rounded columns are left with only a small correction to make.
Descent::Start Descent::extrapolate() const {
  const double onward = ((term_->lambda() - last_->lambda) / (last_->lambda - second_last_->lambda)).value();
  const Column earlier_b = values_at(second_last_->b, b_.columns);
  SparseVector unknown;
  std::ranges::set_difference(b_.columns, second_last_->b.columns, std::back_inserter(unknown.columns));
  unknown.values.resize(unknown.columns.size());
  problem_.design().dots(unknown.columns, second_last_->residual.data(), unknown.values.data());
  Column earlier_u = values_at({second_last_->b.columns, second_last_->u}, b_.columns);
  data::dense::add(1, values_at(unknown, b_.columns), earlier_u);

  const bool kinked = term_->penalty().kinked_at_zero();
  Start start{b_.values, u_, b_.values};
  for (std::size_t c = 0; c < u_.size(); ++c) {
    const double now = b_.values[c];
    start.anchor[c] += onward * (now - earlier_b[c]);
    start.u[c] += onward * (u_[c] - earlier_u[c]);
    start.b[c] = now == 0 || (kinked && start.anchor[c] * now < 0) ? 0 : start.anchor[c];
  }
  return start;
}

Proposal Descent::improve(const Start& start, Index most_rounds, bool is_gaining) {
  Proposal proposal = minimizer_.minimize({working_, start.anchor, start.u, start.b,
                                           inner_tolerance_.value() * problem_.reference(), most_rounds},
                                          at_.own.curvature);
  copies_.merge(working_, proposal.b);
  // On a nearly flat loss the steps stay long, and a coefficient that is really small would never come back.
  if (is_gaining) drop_rounding(proposal.b);
  // Without convexity many rounds can end in another valley, with no way down towards it. One round cannot.
  constexpr int kLostHalvings = 8;
  const bool is_lost = accept(proposal.b) > kLostHalvings && !convex_;
  round_limit_ = is_lost ? 1 : std::min(2 * round_limit_, policy::kRoundsPerGap);
  total_rounds_ += proposal.rounds;
  return proposal;
}

bool Descent::admit_violators(Agreed next_lambda) {
  Column predicted = at_.own.residual;
  if (last_ && last_->lambda != term_->lambda()) {
    const double onward = ((next_lambda - term_->lambda()) / (term_->lambda() - last_->lambda)).value();
    data::dense::add(onward, at_.own.residual, predicted);
    data::dense::add(-onward, last_->residual, predicted);
  }
  Screen::Findings findings = screen_.check_near(pending(), b_.values, predicted, next_lambda.value());
  if (!problem_.team().any(!findings.violators.empty())) {
    cleared_ = std::move(findings.cleared);
    // The line through two fits passes through the columns that have just left, too.
    upcoming_ =
        union_of(findings.upcoming,
                 last_ ? screen_.blocks().completed(last_->b.without_zeros().columns) : std::vector<Index>());
    return false;
  }
  set_columns(union_of(b_.columns, findings.violators));
  return true;
}

// Rounding alone takes most of the tolerance, or more.
bool Descent::is_limited_by_rounding() const {
  return certificate_.uncertainty > tolerance_ / 2 + kGapResolution;
}

bool Descent::is_too_coarse() const {
  constexpr double kOfTolerance = 0.1;
  constexpr double kOfLoss = 1e-7;
  return problem_.is_compressed() && !(certificate_.uncertainty <= kOfTolerance * tolerance_ &&
                                       certificate_.loss_error <= kOfLoss * at_.loss);
}

Solution Descent::solve(Agreed lambda, Agreed next_lambda) {
  return *refine(lambda, next_lambda, false);
}

std::optional<Solution> Descent::try_solve(Agreed lambda, Agreed next_lambda) {
  return refine(lambda, next_lambda, true);
}

std::optional<Solution> Descent::refine(Agreed lambda, Agreed next_lambda, bool may_give_way) {
  constexpr double kUnknown = std::numeric_limits<double>::infinity();
  term_->set_lambda(lambda);
  cleared_.clear();
  if (upcoming_) set_columns(*std::exchange(upcoming_, std::nullopt));
  minimizer_.begin_fit();
  round_limit_ = policy::kRoundsPerGap;
  const Index last_round = total_rounds_ + max_rounds_;
  bool extrapolates = can_extrapolate();
  Agreed current = extrapolates ? Agreed(kUnknown) : gap();
  policy::StoppingRule rule(tolerance_);
  bool is_gaining = true;  // every step of this fit has halved the gap
  for (bool halved = true;;) {
    const bool ends = rule.ends(current, is_limited_by_rounding()) || total_rounds_ >= last_round;
    if (may_give_way && (ends || !halved) && is_too_coarse()) return std::nullopt;
    if (ends) {
      // Even a fit that gives up takes in its violators, so that the gap it reports is true.
      if (!admit_violators(next_lambda)) break;
      current = gap();
      rule.start_again(current);
      continue;
    }
    const Index allowed = round_limit_;
    const Proposal proposal =
        improve(std::exchange(extrapolates, false) ? extrapolate() : Start{b_.values, u_, b_.values},
                std::min(allowed, last_round - total_rounds_), is_gaining);
    const Agreed last_gap = std::exchange(current, gap());
    // Rounds that ended short of their target say nothing against it.
    const bool met_target = proposal.progress <= inner_tolerance_.value() * problem_.reference();
    if (proposal.rounds < allowed && (met_target || current <= tolerance_))
      inner_tolerance_.learn(proposal.progress / problem_.reference(), current, last_gap);
    const policy::StoppingRule::Effect effect =
        rule.record({current, certificate_.objective / problem_.reference(), proposal.rounds == allowed},
                    is_limited_by_rounding());
    halved = effect.halved_gap;
    is_gaining = is_gaining && halved;
    if (minimizer_.learn(effect, working_)) rule.forgive_stalls();
  }
  second_last_ = std::exchange(last_, Earlier{lambda, b_, u_, at_.own.residual});
  return Solution{lambda, b_, at_.own.unpenalized, at_.loss, current, is_limited_by_rounding()};
}

}  // namespace les::solver
