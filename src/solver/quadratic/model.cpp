#include "les/solver/quadratic/model.hpp"

#include "les/solver/policy.hpp"

namespace les::solver {

template <class Real>
QuadraticModel<Real>::QuadraticModel(const Problem& problem, Term& term, const model::Curvature& curvature)
    : problem_(problem), term_(term) {
  if constexpr (std::is_same_v<Real, float>) {
    if (problem.dataset().n_rows() >= policy::kFewestPackedRows)
      columns_ = share_packed_columns(problem, curvature);
  }
  if (!columns_) columns_ = copy_columns<Real>(problem, curvature);
}

template <class Real>
Iterate<Real> QuadraticModel<Real>::anchor_at(const WorkingSet& working, Values b, Values u) {
  columns_->assign(working);
  anchor_ = b;
  anchor_u_ = u;
  return {{b.begin(), b.end()}, data::Buffer<Real>(columns_->length()), {}};
}

template <class Real>
void QuadraticModel<Real>::evaluate(Point& point) const {
  const parallel::Team& team = problem_.team();
  double linear = 0;
  for (std::size_t c = 0; c < point.b.size(); ++c) linear += anchor_u_[c] * (point.b[c] - anchor_[c]);
  point.objective = team.sum(term_.value(point.b) - linear + team.once(square(point) / 2));
}

template <class Real>
void QuadraticModel<Real>::make_step(const Point& from, Values to, Point& step) const {
  if (step.fitted.size() == 0) step.fitted = data::Buffer<Real>(columns_->length());
  std::ranges::fill(step.fitted, Real{0});
  step.b.resize(to.size());
  std::vector<Index> moved;
  Column changes;
  moved.reserve(to.size());
  changes.reserve(to.size());
  for (Index c = 0; c < std::ssize(to); ++c) {
    step.b[c] = to[c] - from.b[c];
    if (step.b[c] == 0) continue;
    moved.push_back(c);
    changes.push_back(step.b[c]);
  }
  columns_->add_many(moved, changes.data(), step.fitted.data(), 0);
  problem_.team().sum(std::span<Real>(step.fitted));
}

template <class Real>
void QuadraticModel<Real>::try_step(const Point& from, double length, const Point& step, Point& trial) const {
  trial.copy(from);
  trial.add(length, step);
  evaluate(trial);
}

template <class Real>
Column QuadraticModel<Real>::support_gradient(const Point& point) const {
  std::vector<Index> nonzero;
  nonzero.reserve(point.b.size());
  for (Index c = 0; c < columns_->size(); ++c) {
    if (point.b[c] != 0) nonzero.push_back(c);
  }
  Column products(nonzero.size());
  columns_->dot_many(nonzero, point.fitted.data(), products.data(), 0);
  Column u(point.b.size());
  for (std::size_t k = 0; k < nonzero.size(); ++k) u[nonzero[k]] = anchor_u_[nonzero[k]] - products[k];
  return u;
}

template class QuadraticModel<float>;
template class QuadraticModel<double>;

}  // namespace les::solver
