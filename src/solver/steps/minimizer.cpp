#include "les/solver/steps/minimizer.hpp"

#include "les/solver/policy.hpp"

namespace les::solver {

Minimizer::Minimizer(const Problem& problem, Term& term)
    : problem_(problem), term_(term), rounded_(problem, term, problem.null().own.curvature) {}

void Minimizer::begin_fit() {
  slow_steps_ = 0;
  rounded_.begin_fit();
  if (exact_is_cheap_) {
    if (exact_) exact_->begin_fit();
    return;
  }
  if (exact_) retired_factorizations_ += exact_->factorizations();
  exact_.reset();
  exact_is_due_ = false;
}

Proposal Minimizer::minimize(const Subproblem& subproblem, const model::Curvature& curvature) {
  const bool curvature_moves = !problem_.is_quadratic();
  if (exact_is_due_) {
    if (!exact_) {
      exact_.emplace(problem_, term_, curvature);
    } else if (curvature_moves) {
      exact_->reweigh(curvature);
    }
    return exact_->minimize(subproblem);
  }
  // The drift is a sum over all rows, and misses the few that carry a rare variant.
  if (curvature_moves && (slow_steps_ > 0 || !(problem_.team().of_root(rounded_.drift(curvature)) <=
                                               policy::kMostCurvatureDrift))) {
    rounded_.reweigh(curvature);
  }
  return rounded_.minimize(subproblem);
}

bool Minimizer::learn(Effect effect, const WorkingSet& working) {
  // Curvatures that span more than a float's digits let a group lasso's gap fall, but only by hundreds of
  // short steps. Other penalties' Hessians can be singular, and there the ridge of single precision helps.
  const bool lacks_precision = term_.penalty().is_radial() && rounded_.lacks_precision();
  if (effect.halved_gap) {
    slow_steps_ = 0;
    if (!exact_is_due_ && !lacks_precision) return false;
  }
  const Agreed bytes = problem_.team().sum(static_cast<double>(working.size())) *
                       Agreed::given(data::padded(std::ssize(problem_.training().rows())) * sizeof(double));
  exact_is_cheap_ = bytes <= policy::kCheapDoubleBytes;
  // A large problem that is merely slow would be slower still.
  const bool is_merely_slow = effect.used_all_rounds && effect.lowered_objective && !exact_is_cheap_;
  if (exact_is_due_) return false;
  if (exact_is_cheap_ && lacks_precision) return exact_is_due_ = true;
  if (effect.halved_gap || is_merely_slow || ++slow_steps_ < policy::kSlowStepsToDouble) return false;
  exact_is_due_ = bytes / Agreed::given(problem_.team().size()) <=
                  larger(policy::kSpareDoubleBytes, problem_.bytes_per_rank() / 4);
  return exact_is_due_;
}

}  // namespace les::solver
