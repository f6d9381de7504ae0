#include "les/solver/unpenalized.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "les/data/dense.hpp"
#include "les/solver/policy.hpp"

namespace les::solver {
namespace {

Column combine(const std::vector<Column>& basis, const Column& coefficients, Column sum) {
  for (std::size_t k = 0; k < basis.size(); ++k) data::dense::add(coefficients[k], basis[k], sum);
  return sum;
}

double largest_entry(const Column& values) {
  double largest = 0;
  for (const double value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

/// Damped Newton steps in the coefficients of a basis.
class BasisNewton {
 public:
  static constexpr int kMostSteps = 200;

  BasisNewton(const model::Family& family, const std::vector<Column>& basis, const Column& fitted,
              Column start, double ridge = 0)
      : family_(family), basis_(basis), fitted_(fitted), ridge_(ridge), gradient_(basis.size()) {
    at.residual.resize(fitted.size());
    at.curvature.diagonal.resize(fitted.size());
    if (!family.traits().is_least_squares)
      start[0] += family.intercept_step(combine(basis, start, fitted).data());
    move_to(std::move(start));
  }

  /// The full step; nothing when the loss is not finite.
  [[nodiscard]] std::optional<Column> direction() const {
    if (family_.traits().is_least_squares) return gradient_;  // the basis makes its Hessian the identity
    const Index q = std::ssize(basis_);
    Column entries;
    const auto hessian = data::dense::as_matrix(entries, q, q);
    std::vector<Column> contrasted;
    if (at.curvature.contrasts) {
      contrasted = basis_;
      for (Column& column : contrasted) at.curvature.contrasts->apply(column.data());
    }
    const std::vector<Column>& columns = at.curvature.contrasts ? contrasted : basis_;
    Column weighted(fitted_.size());
    for (Index k = 0; k < q; ++k) {
      for (std::size_t i = 0; i < weighted.size(); ++i)
        weighted[i] = at.curvature.diagonal[i] * columns[k][i];
      for (Index l = k; l < q; ++l) hessian(l, k) = data::dense::dot(weighted, columns[l]);
      hessian(k, k) += ridge_;
    }
    if (!family_.traits().has_intercept) hessian(0, 0) = 1;  // its slope is zero, so it stays
    // Rows that are fitted almost perfectly can make it singular to rounding.
    for (const double relative_ridge : {0.0, 1e-13, 1e-8}) {
      Column copy = entries;
      const auto factor = data::dense::as_matrix(copy, q, q);
      for (Index k = 0; k < q; ++k) factor(k, k) *= 1 + relative_ridge;
      if (!data::dense::cholesky(factor)) continue;
      Column step = gradient_;
      data::dense::solve_cholesky(factor, step.data());
      return step;
    }
    return std::nullopt;
  }

  /// False, having stayed, when no length lowers the loss.
  bool follow(const Column& step) {
    // Curvatures say little about where a step leads that more than doubles eta, and adds this much.
    constexpr double kLongest = 30;
    constexpr int kMostHalvings = 50;
    const Column from = at.unpenalized;
    const double to_beat = objective() * (1 + 1e-12);
    const double longest =
        family_.traits().is_least_squares
            ? 1
            : std::min(1.0, (kLongest + data::dense::norm(from)) / data::dense::norm(step));
    const int halvings = policy::backtrack(kMostHalvings, [&](double length) {
      Column to = from;
      data::dense::add(length * longest, step, to);
      move_to(std::move(to));
      return family_.traits().is_least_squares || objective() <= to_beat;
    });
    if (halvings == kMostHalvings) move_to(from);
    return halvings < kMostHalvings;
  }

  [[nodiscard]] double objective() const {
    return at.loss + ridge_ * data::dense::dot(at.unpenalized, at.unpenalized) / 2;
  }
  [[nodiscard]] double slope() const { return data::dense::norm(gradient_); }

  LossPoint at;

 private:
  // Always from the start, so that eta keeps no rounding error from a step that was taken back.
  void move_to(Column coefficients) {
    at.unpenalized = std::move(coefficients);
    at.eta = combine(basis_, at.unpenalized, fitted_);
    at.loss = family_.evaluate(at.eta.data(), at.residual.data(), at.curvature);
    for (std::size_t k = 0; k < basis_.size(); ++k) gradient_[k] = data::dense::dot(basis_[k], at.residual);
    at.imbalance = data::dense::norm(gradient_);
    if (!family_.traits().has_intercept) gradient_[0] = 0;  // it is rounding, which no step can remove
    data::dense::add(-ridge_, at.unpenalized, gradient_);
  }

  const model::Family& family_;
  const std::vector<Column>& basis_;
  const Column& fitted_;
  double ridge_;
  Column gradient_;
};

// Where the loss has no minimum, Newton's steps do not shrink: they turn towards a direction that proves it.
std::optional<Column> receding_direction(const model::Family& family, const std::vector<Column>& basis) {
  constexpr double kSlack = 1e-9;
  const Column zeros(basis.front().size());
  const auto recedes = [&](const Column& direction) {
    const Column change = combine(basis, direction, zeros);
    return family.recedes(change.data(), kSlack * largest_entry(change));
  };
  BasisNewton newton(family, basis, zeros, Column(basis.size()));
  for (int done = 0; done < BasisNewton::kMostSteps; ++done) {
    std::optional<Column> step = newton.direction();
    if (!step || data::dense::norm(*step) < kSlack) break;
    if (recedes(*step)) return step;
    if (!newton.follow(*step)) break;
    if (recedes(newton.at.unpenalized)) return newton.at.unpenalized;
  }
  return std::nullopt;
}

}  // namespace

Column centred(std::span<const double> values, std::span<const double> weights, const data::Spread& spread,
               double unit) {
  Column result(weights.size());
  for (std::size_t i = 0; i < values.size() && spread.sd > 0; ++i) {
    if (weights[i] > 0 && !std::isnan(values[i])) result[i] = (values[i] - spread.mean) / unit;
  }
  return result;
}

double weighted_norm(std::span<const double> weights, const Column& column) {
  double sum = 0;
  for (std::size_t i = 0; i < weights.size(); ++i) sum += weights[i] * column[i] * column[i];
  return std::sqrt(sum);
}

Column project_out(const std::vector<Column>& basis, std::span<const double> weights, Column& column) {
  Column parts(basis.size());
  // Twice, since once leaves an error in proportion to what was removed.
  Column weighted(column.size());
  for (int pass = 0; pass < 2 && !basis.empty(); ++pass) {
#pragma omp simd
    for (std::size_t i = 0; i < weights.size(); ++i) weighted[i] = weights[i] * column[i];
    for (std::size_t k = 0; k < basis.size(); ++k) {
      const double part = data::dense::dot(basis[k], weighted);
      data::dense::add(-part, basis[k], column);
      parts[k] += part;
    }
  }
  return parts;
}

Unpenalized::Unpenalized(const parallel::Team& team, const std::vector<std::span<const double>>& covariates,
                         std::span<const double> weights, std::span<const double> inner)
    : basis{Column(weights.size(), 1)}, recipe{Column(covariates.size() + 1)} {
  constexpr double kCollinear = 1e-7;
  const bool has_idle_rows = !std::ranges::equal(weights, inner);
  recipe[0][0] = 1;
  for (std::size_t c = 0; c < covariates.size(); ++c) {
    means.push_back(data::spread_of(covariates[c], weights).mean);
    Column values(covariates[c].begin(), covariates[c].end());
    for (double& value : values) value = has_idle_rows && std::isnan(value) ? means.back() : value;
    const data::Spread& spread = spreads.emplace_back(data::spread_of(values, inner));
    Column column = centred(values, inner, spread, spread.sd);
    Column& parts = coordinates_.emplace_back(project_out(basis, inner, column));
    const double left = weighted_norm(inner, column);
    if (!(team.of_root(left) > kCollinear)) continue;
    Column made_of(covariates.size() + 1);
    made_of[c + 1] = 1 / left;
    for (std::size_t k = 0; k < parts.size(); ++k) data::dense::add(-parts[k] / left, recipe[k], made_of);
    for (double& value : column) value /= left;
    parts.push_back(left);
    gain = std::max(gain, data::dense::norm(made_of));
    basis.push_back(std::move(column));
    recipe.push_back(std::move(made_of));
  }
  for (Column& parts : coordinates_) parts.resize(basis.size());
}

Column Unpenalized::coefficients(std::span<const double> of_basis) const {
  return combine(recipe, {of_basis.begin(), of_basis.end()}, Column(spreads.size() + 1));
}

bool Unpenalized::is_redundant(Index covariate) const {
  return std::ranges::all_of(recipe, [&](const Column& made_of) { return made_of[covariate + 1] == 0; });
}

std::vector<Index> Unpenalized::runaways(const model::Family& family) const {
  if (family.traits().is_least_squares || rank() == 0) return {};
  const std::optional<Column> direction = receding_direction(family, basis);
  if (!direction) return {};
  constexpr double kNegligible = 1e-6;
  const Column rates = coefficients(*direction);
  std::vector<Index> together;
  std::vector<Index> alone;
  for (Index c = 0; c < std::ssize(spreads); ++c) {
    if (std::abs(rates[c + 1]) <= kNegligible * largest_entry(rates)) continue;
    together.push_back(c);
    const Column covariate = combine(basis, coordinates_[c], Column(basis.front().size()));
    if (receding_direction(family, {basis.front(), covariate})) alone.push_back(c);
  }
  // Others can come along for free beside one that runs away by itself.
  return alone.empty() ? together : alone;
}

LossPoint fit_unpenalized(const model::Family& family, const std::vector<Column>& basis, const Column& fitted,
                          Column start, bool has_runaways) {
  constexpr double kBalanced = 1e-13;
  constexpr double kExact = 1e-16;
  constexpr double kRidge = 3e-14;  // stops a runaway where its rows are right to about 1e-12
  constexpr int kMostIdleSteps = 3;
  BasisNewton newton(family, basis, fitted, std::move(start), has_runaways ? kRidge : 0);
  // A first step even when it is balanced, since an error here limits how small a gap can get.
  for (int done = 0, idle = 0; done < BasisNewton::kMostSteps && idle < kMostIdleSteps; ++done) {
    const double slope = newton.slope();
    if (slope < (done == 0 ? kExact : has_runaways ? 10 * kExact : kBalanced)) break;
    const double objective = newton.objective();
    const std::optional<Column> step = newton.direction();
    if (!step || !newton.follow(*step) || family.traits().is_least_squares) break;
    if (newton.objective() > objective * (1 - kBalanced) && newton.slope() > slope / 2) ++idle;
  }
  return std::move(newton.at);
}

Column runaway_travel(const model::Family& family, const std::vector<Column>& basis, Column held) {
  constexpr double kFirmerRidge = 1e-9;
  constexpr double kArrived = 1e-6;
  const Column zeros(basis.front().size());
  BasisNewton newton(family, basis, zeros, Column(basis.size()), kFirmerRidge);
  for (int done = 0; done < BasisNewton::kMostSteps; ++done) {
    const std::optional<Column> step = newton.direction();
    if (!step || data::dense::norm(*step) < kArrived || !newton.follow(*step)) break;
  }
  data::dense::add(-1, newton.at.unpenalized, held);
  return held;
}

}  // namespace les::solver
