#include "les/solver/steps/newton.hpp"

#include <cmath>
#include <numeric>

#include "les/parallel/phase.hpp"
#include "les/solver/policy.hpp"

namespace les::solver {
namespace {

// A few units in the last place.
constexpr double kDoubleRounding = 1e-15;
constexpr double kSingleRounding = 2e-7;

// How far from x along the direction each coefficient or group reaches zero. A norm's second-order model is
// linear along the group's own b, and would go on falling past zero, where the norm rises again.
std::vector<std::pair<double, Index>> kinks_ahead(const Support& support, Kinks kinks, const Column& x,
                                                  const Column& direction) {
  std::vector<std::pair<double, Index>> ahead;
  for (Index j = 0; kinks == Kinks::kCoefficients && j < support.size(); ++j) {
    if (direction[j] * support.values[j] < 0) ahead.emplace_back(std::max(0.0, -x[j] / direction[j]), j);
  }
  for (Index k = 0; kinks == Kinks::kGroups && k < support.n_groups(); ++k) {
    double left = 0;
    double rate = 0;
    for (const Index j : support.members(k)) {
      left += x[j] * support.values[j];
      rate += direction[j] * support.values[j];
    }
    if (rate < 0) ahead.emplace_back(std::max(0.0, -left / rate), k);
  }
  return ahead;
}

}  // namespace

template <class Real>
void Newton<Real>::forget() {
  gram_.update({}, {});
  id_at_.clear();
}

// New columns travel once, a few at a time, and each rank multiplies them with its own.
template <class Real>
void Newton<Real>::update_gram(const Support& support, const WorkingColumns<Real>& working) {
  gram_.update(support.ids, [&](std::span<const Index> few) {
    const std::vector<Real> fresh = team_.all_gather(working.expand(support.own_positions(few)));
    return team_.all_gather(working.products(support.positions, fresh));
  });
}

// Duplicated columns make the matrix singular. In proportion to each column's own curvature, which for a rare
// variant can be a millionth of the others'.
template <class Real>
double Newton<Real>::ridge(const Support& support, Index j) const {
  constexpr double kLeastCurvature = 1e-14;
  return relative_ridge_ * (gram_(j, j) + kLeastCurvature) + kDoubleRounding * support.hessian_scale(j);
}

// For a Newton step d, -g'd is d'(H + ridge)d.
template <class Real>
bool Newton<Real>::ridge_dominates(const Support& support, const Column& minimum) const {
  double of_ridge = 0;
  double whole = 0;
  for (Index j = 0; j < std::ssize(minimum); ++j) {
    const double step = minimum[j] - support.values[j];
    of_ridge += ridge(support, j) * step * step;
    whole -= support.gradient[j] * step;
  }
  return whole > 0 && of_ridge > whole - of_ridge;
}

template <class Real>
bool Newton<Real>::append(const Support& support, const std::vector<Index>& variables) {
  const Index old = factor_.size();
  for (const Index variable : variables) {
    place_[variable] = std::ssize(id_at_);
    id_at_.push_back(support.ids[variable]);
  }
  return factor_.append(std::ssize(variables), [&](data::dense::Submatrix<double> rows) {
    for (Index j = 0; j < support.size(); ++j) {
      const Index place = place_[j];
      for (Index k = std::max<Index>(0, place - old); k < rows.rows; ++k)
        rows(k, place) = gram_(variables[k], j);
    }
    for (Index k = 0; k < rows.rows; ++k) {
      rows(k, old + k) += ridge(support, variables[k]);
      support.for_hessian_column(variables[k], [&](Index j, double value) {
        if (place_[j] <= old + k) rows(k, place_[j]) += value;
      });
    }
  });
}

template <class Real>
bool Newton<Real>::refactorize(const Support& support) {
  const parallel::Phase phase(parallel::Phase::kFactorize);
  // The smallest coefficients go last: they are the likeliest to leave, and cost least to remove there.
  std::vector<Index> order(support.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater{}, [&](Index j) { return std::abs(support.values[j]); });
  relative_ridge_ =
      (kIsDouble ? kDoubleRounding : kSingleRounding) * std::sqrt(static_cast<double>(support.size()));
  wasted_ = 0;
  constexpr int kAttempts = 4;
  constexpr double kRidgeGrowth = 10;
  const Index room_to_grow = support.size() / 6 + 16;
  for (int attempt = 0; attempt < kAttempts; ++attempt, relative_ridge_ *= kRidgeGrowth) {
    ++factorizations_;
    id_at_.clear();
    factor_.reset(support.size() + room_to_grow);
    if (append(support, order)) return true;
  }
  id_at_.clear();
  return false;
}

template <class Real>
bool Newton<Real>::update_factor(const Support& support) {
  place_.assign(support.size(), -1);
  std::vector<Index> gone;
  for (Index place = 0; place < std::ssize(id_at_); ++place) {
    if (id_at_[place] < 0) continue;
    const auto found = std::ranges::lower_bound(support.ids, id_at_[place]);
    if (found != support.ids.end() && *found == id_at_[place]) {
      place_[found - support.ids.begin()] = place;
    } else {
      gone.push_back(place);
      id_at_[place] = -1;
    }
  }
  std::vector<Index> fresh;
  for (Index j = 0; j < support.size(); ++j) {
    if (place_[j] < 0) fresh.push_back(j);
  }
  const Index places = factor_.size() + std::ssize(fresh);
  const bool worth_keeping =
      !id_at_.empty() && wasted_ < policy::factor_cost(Agreed::given(support.size())).value() &&
      places <= factor_.capacity() &&
      policy::kKeptPerChanged * (places - support.size() + std::ssize(fresh)) <= support.size();
  if (!worth_keeping) return refactorize(support);
  factor_.remove(gone);
  return fresh.empty() || append(support, fresh) || refactorize(support);
}

template <class Real>
void Newton<Real>::remove(const std::vector<Index>& variables) {
  std::vector<Index> places;
  for (const Index variable : variables) {
    places.push_back(place_[variable]);
    id_at_[place_[variable]] = -1;
    place_[variable] = -1;
  }
  std::ranges::sort(places);
  factor_.remove(places);
}

template <class Real>
Column Newton<Real>::precondition(const Column& gradient) {
  Column placed(factor_.size());
  for (std::size_t j = 0; j < place_.size(); ++j) {
    if (place_[j] >= 0) placed[place_[j]] = -gradient[j];
  }
  factor_.solve(placed);
  Column step(gradient.size());
  for (std::size_t j = 0; j < place_.size(); ++j) {
    if (place_[j] >= 0) step[j] = placed[place_[j]];
  }
  return step;
}

template <class Real>
Column Newton<Real>::multiply(const Support& support, const Column& x) {
  const auto gram = gram_.matrix();
  std::vector<Real> in(gram.rows);
  std::vector<Real> out(gram.rows);
  for (Index j = 0; j < support.size(); ++j) in[gram_.slot(j)] = static_cast<Real>(x[j]);
  data::dense::multiply_symmetric(gram, in.data(), out.data());
  Column y(x.size());
  for (Index j = 0; j < support.size(); ++j) y[j] = out[gram_.slot(j)] + ridge(support, j) * x[j];
  support.add_hessian_product(x, y);
  return y;
}

template <class Real>
void Newton<Real>::add_column(const Support& support, Index j, double factor, Column& y) const {
  for (Index i = 0; i < support.size(); ++i) y[i] += factor * gram_(i, j);
  support.for_hessian_column(j, [&](Index i, double value) { y[i] += factor * value; });
}

// Goes along the direction while the model falls. A coefficient or a group that reaches zero stays there, and
// the others go on. Returns the variables that did.
template <class Real>
std::vector<Index> Newton<Real>::follow(const Support& support, Kinks kinks, Iteration& at) {
  Column& direction = at.direction;
  std::vector<std::pair<double, Index>> ahead = kinks_ahead(support, kinks, at.x, direction);
  std::ranges::make_heap(ahead, std::greater{});
  Column hessian_product = multiply(support, direction);
  std::vector<Index> stopped;
  for (double travelled = 0;;) {
    const double slope = data::dense::dot(at.gradient, direction);
    const double second_derivative = data::dense::dot(hessian_product, direction);
    if (slope >= 0 || second_derivative <= 0) return stopped;
    const bool meets_kink = !ahead.empty() && ahead.front().first < travelled - slope / second_derivative;
    const double length = meets_kink ? ahead.front().first - travelled : -slope / second_derivative;
    data::dense::add(length, direction, at.x);
    data::dense::add(length, hessian_product, at.gradient);
    if (!meets_kink) return stopped;
    travelled += length;
    const Index kink = ahead.front().second;
    std::ranges::pop_heap(ahead, std::greater{});
    ahead.pop_back();
    for (const Index j : kinks == Kinks::kGroups ? support.members(kink) : std::vector{kink}) {
      add_column(support, j, -direction[j], hessian_product);
      // Only a group's part along b is zero here. The rest goes with it.
      if (kinks == Kinks::kGroups) add_column(support, j, -at.x[j], at.gradient);
      direction[j] = at.x[j] = 0;
      stopped.push_back(j);
    }
  }
}

template <class Real>
Column Newton<Real>::minimize(const Support& support, const WorkingColumns<Real>& working, Kinks kinks) {
  update_gram(support, working);
  Column minimum = team_.is_root() ? solve(support, kinks) : Column();
  lacks_precision_ = team_.any(ridge_dominates(support, minimum));
  team_.broadcast(minimum);
  return minimum;
}

template <class Real>
Column Newton<Real>::solve(const Support& support, Kinks kinks) {
  constexpr int kMostIterations = 30;
  constexpr double kReduction =
      kIsDouble ? 1e-10 : 1e-3;  // of the squared gradient; sweeps will change the model anyway
  if (!update_factor(support)) return {};
  const double iteration_cost = std::pow(static_cast<double>(support.size()), 2);
  const double enough = kReduction * data::dense::dot(support.gradient, support.gradient);
  Iteration at{support.values, support.gradient, {}};
  double last_fall = 0;  // zero when the directions start afresh
  for (int i = 0; i < kMostIterations; ++i) {
    Column direction = precondition(at.gradient);
    const double fall = -data::dense::dot(direction, at.gradient);
    if (!(fall > 0)) break;
    if (last_fall > 0) {
      data::dense::add(fall / last_fall, at.direction, direction);
      wasted_ += iteration_cost;
    }
    at.direction = std::move(direction);
    const std::vector<Index> stopped = follow(support, kinks, at);
    remove(stopped);
    last_fall = stopped.empty() ? fall : 0;
    double left = 0;
    for (Index j = 0; j < support.size(); ++j) left += place_[j] >= 0 ? at.gradient[j] * at.gradient[j] : 0;
    if (left <= enough && stopped.empty()) break;
  }
  return std::move(at.x);
}

template class Newton<float>;
template class Newton<double>;

}  // namespace les::solver
