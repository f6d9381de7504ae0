#include "les/solver/descent.hpp"

#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "les/parallel/phase.hpp"

namespace les::solver {

std::vector<double> values_at(const Sparse& b, std::span<const Index> columns) {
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
      settings_(settings),
      term_(make_term(problem, settings, shape)),
      working_(problem, problem.null().curvature),
      rounds_(problem, working_, *term_),
      screen_(problem, *term_),
      coefficients_(problem.team(), problem.dataset().partition.n_columns()),
      gradient_(problem.team(), problem.dataset().partition.n_columns()),
      at_(problem.null()),
      target_(1e-3 * settings.tolerance) {
  term_->bind(working_);
}

// Columns that leave must be zero.
void Descent::set_columns(std::vector<Index> columns) {
  std::vector<Index> fresh;
  std::ranges::set_difference(columns, b_.columns, std::back_inserter(fresh));
  Column pull(fresh.size());
  problem_.design().dots(fresh, at_.residual.data(), pull.data());
  for (std::size_t c = 0; c < fresh.size(); ++c) gradient_[fresh[c]] = pull[c];
  b_.columns = columns;
  b_.values.resize(columns.size());
  u_.resize(columns.size());
  for (std::size_t c = 0; c < columns.size(); ++c) {
    b_.values[c] = coefficients_[columns[c]];
    u_[c] = gradient_[columns[c]];
  }
  working_.assign(std::move(columns));
  term_->bind(working_);
}

void Descent::anchor(Evaluation at) {
  const parallel::Phase phase(parallel::Phase::kCertify);
  at_ = std::move(at);
  problem_.design().dots(b_.columns, at_.residual.data(), u_.data());
  for (std::size_t c = 0; c < u_.size(); ++c) {
    coefficients_[b_.columns[c]] = b_.values[c];
    gradient_[b_.columns[c]] = u_[c];
  }
}

void Descent::restart(const Sparse& b) {
  for (const Index j : b_.columns) coefficients_[j] = 0;
  set_columns(screen_.units().completed(b.columns));
  b_.values = values_at(b, b_.columns);
  anchor(problem_.evaluate(b_, problem_.null().unpenalized));
  upcoming_.reset();
  last_.reset();
  second_last_.reset();
}

void Descent::resume(double lambda, const Sparse& b) {
  restart(b);
  term_->set_lambda(lambda);
  gap();  // for its limits
  last_ = Earlier{lambda, b_, u_, at_.residual};
}

// Primal less dual, as two sums that are each at least zero, so that nothing large cancels.
double Descent::gap() {
  const parallel::Phase phase(parallel::Phase::kCertify);
  const parallel::Team& team = problem_.team();
  const double scale = std::max(1.0, team.max(term_->dual_norm(b_.values, u_)));
  limits_.clear();
  const double conjugate = term_->conjugate(b_.values, u_, scale, limits_);
  const double value = term_->value(b_.values);
  std::array sums{value + conjugate - data::dense::dot(b_.values, u_) / scale, value};
  team.sum(sums);
  objective_ = at_.loss + sums[1];
  const double of_loss =
      scale > 1 ? problem_.loss().dual_excess(problem_.response(), at_.eta.data(), scale) : 0;
  const double relative = (of_loss + sums[0]) / problem_.reference();
  return std::isnan(relative) ? std::numeric_limits<double>::infinity() : std::max(relative, 0.0);
}

// Only a quadratic loss is sure to fall as its model does.
void Descent::accept(const std::vector<double>& proposal) {
  const Column before = std::exchange(b_.values, proposal);
  Evaluation at = problem_.evaluate(b_, at_.unpenalized);
  if (!problem_.loss().quadratic()) {
    const auto objective = [&](double loss, Values b) { return loss + problem_.team().sum(term_->value(b)); };
    const double to_beat = objective(at_.loss, before) + 1e-13 * problem_.reference();
    for (int halvings = 0; halvings < 30 && objective(at.loss, b_.values) > to_beat; ++halvings) {
      for (std::size_t c = 0; c < before.size(); ++c) b_.values[c] = (b_.values[c] + before[c]) / 2;
      at = problem_.evaluate(b_, at_.unpenalized);
    }
  }
  anchor(std::move(at));
}

// A long step would magnify the two fits' errors, and without convexity could leave for a worse minimum.
bool Descent::can_extrapolate() const {
  return second_last_ && last_->lambda - term_->lambda() <= 4 * (second_last_->lambda - last_->lambda) &&
         model::penalty_traits(settings_.penalty).convex;
}

// Along the line through the last two fits. For least squares u is linear in b, so it is known exactly there
// too, and the rounded columns are left with only a small correction to make.
Descent::Start Descent::extrapolate() const {
  const double onward = (term_->lambda() - last_->lambda) / (last_->lambda - second_last_->lambda);
  const Column earlier_b = values_at(second_last_->b, b_.columns);
  Sparse unknown;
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
    start.pull[c] += onward * (u_[c] - earlier_u[c]);
    start.b[c] = now == 0 || (kinked && start.anchor[c] * now < 0) ? 0 : start.anchor[c];
  }
  return start;
}

Rounds::Outcome Descent::improve(const Start& start, Index most_rounds) {
  constexpr double kMostDrift = 0.15;  // stale curvatures only slow the refinement
  if (!problem_.loss().quadratic() && working_.weighted().drift(at_.curvature) > kMostDrift) {
    working_.reweigh(at_.curvature);
    rounds_.newton().forget();
  }

  Rounds::Outcome outcome =
      rounds_.minimize({start.anchor, start.pull, start.b, target_ * problem_.reference(), most_rounds});
  accept(outcome.b);
  total_rounds_ += outcome.rounds;
  return outcome;
}

// A gap costs several sweeps, so learn from each how little progress means that the next will pass.
void Descent::adapt_target(double progress, double gap, double last_gap) {
  const double room = 0.4 * settings_.tolerance / std::max(gap, 1e-300);
  const double reached = progress / problem_.reference();
  if (gap > settings_.tolerance) {
    // A loss that is not quadratic may only have needed a new model.
    const double hardest_cut = problem_.loss().quadratic() || gap > last_gap / 2 ? 1e-4 : 0.5;
    target_ = std::max(hardest_cut * target_, std::min(target_, reached) * room * std::sqrt(room));
  } else {
    const double lowest = gap > 0.7 * settings_.tolerance ? 0.7 * target_ : target_;
    target_ = std::max(lowest, std::min({reached * room, 4 * target_, settings_.tolerance}));
  }
  target_ = std::max(target_, 1e-32);
}

bool Descent::admit_violators(double next_lambda) {
  Column predicted = at_.residual;
  if (last_) {
    const double onward = (next_lambda - term_->lambda()) / (term_->lambda() - last_->lambda);
    data::dense::add(onward, at_.residual, predicted);
    data::dense::add(-onward, last_->residual, predicted);
  }
  Screen::Findings findings = screen_.check_near(pending(), b_.values, predicted, next_lambda);
  if (!problem_.team().any(!findings.violators.empty())) {
    // The line through two fits passes through the columns that have just left, too.
    upcoming_.emplace();
    std::ranges::set_union(
        findings.upcoming,
        last_ ? screen_.units().completed(last_->b.without_zeros().columns) : std::vector<Index>(),
        std::back_inserter(*upcoming_));
    return false;
  }
  std::vector<Index> columns;
  std::ranges::set_union(b_.columns, findings.violators, std::back_inserter(columns));
  set_columns(std::move(columns));
  return true;
}

Solution Descent::solve(double lambda, double next_lambda) {
  constexpr Index kRoundsPerGap = 200;
  constexpr int kMostStalls = 20;  // gaps in a row that show no progress: the tolerance is below rounding
  term_->set_lambda(lambda);
  if (upcoming_) set_columns(*std::exchange(upcoming_, std::nullopt));
  rounds_.begin_fit();
  const Index last_round = total_rounds_ + settings_.max_rounds;
  bool extrapolates = can_extrapolate();
  double current = extrapolates ? std::numeric_limits<double>::infinity() : gap();
  double best = std::numeric_limits<double>::infinity();
  double last_objective = best;
  for (int stalls = 0;;) {
    if (current <= settings_.tolerance || total_rounds_ >= last_round || stalls >= kMostStalls) {
      // Even a fit that gives up takes in its violators, so that the gap it reports is true.
      if (!admit_violators(next_lambda)) break;
      best = current = gap();
      stalls = 0;
      continue;
    }
    const Rounds::Outcome outcome =
        improve(std::exchange(extrapolates, false) ? extrapolate() : Start{b_.values, u_, b_.values},
                std::min(kRoundsPerGap, last_round - total_rounds_));
    const double last_gap = std::exchange(current, gap());
    if (outcome.rounds < kRoundsPerGap) adapt_target(outcome.progress, current, last_gap);
    const bool fell = objective_ < std::exchange(last_objective, objective_) - 1e-15 * problem_.reference();
    stalls = current < best || fell ? 0 : stalls + 1;
    best = std::min(best, current);
  }
  second_last_ = std::exchange(last_, Earlier{lambda, b_, u_, at_.residual});
  return {lambda, b_, at_.unpenalized, at_.loss, current};
}

}  // namespace les::solver
