#include "les/solver/degrees_of_freedom.hpp"

#include <cmath>

#include "les/data/random.hpp"
#include "les/parallel/phase.hpp"

namespace les::solver {

Agreed DegreesOfFreedom::compute(Descent& descent, bool needed) {
  constexpr Index kCheap = 300;
  constexpr Index kLargestDense = 2000;
  const parallel::Phase phase(parallel::Phase::kDf);
  const parallel::Team& team = problem_.team();
  const Agreed covariates = Agreed::given(problem_.training().unpenalized().rank());
  if (const auto closed = descent.term().df(descent.b())) return covariates + team.sum(*closed);

  const WorkingSet& working = descent.working();
  const TermDerivatives derivatives = descent.term().differentiate(descent.b(), descent.u(), Term::For::kDf);
  const Support support(problem_, working, descent.b(), descent.u(), derivatives);
  if (support.size() == 0) return covariates;
  if (support.size() > kCheap && !needed) return kNotComputed;
  const model::Curvature& curvature = descent.evaluation().own.curvature;
  const WeightedColumns weighted(problem_, curvature);
  const bool probes_are_exact = weighted.length() <= kProbes;
  if (support.size() > (probes_are_exact ? kCheap : kLargestDense)) {
    WorkingColumns<float> columns(problem_, curvature);
    columns.assign(working);
    LargeSystem<float> system(problem_, columns, descent.b(), derivatives, LargeSystem<float>::Merge::kNone,
                              0);
    return covariates + probed_trace(system, columns.length());
  }
  if (!problem_.is_quadratic()) gram_.update({}, {});
  update_gram(support, weighted, working.columns());
  return covariates + team.of_root(team.is_root() ? exact_trace(support) : 0);
}

void DegreesOfFreedom::update_gram(const Support& support, const WeightedColumns& weighted,
                                   const std::vector<Index>& columns) {
  constexpr Index kAtOnce = 64;
  const Index length = weighted.length();
  const auto append = [&](Index position, Column& to) {
    const Values values = weighted.read(columns[position]);
    to.insert(to.end(), values.begin(), values.end());
    to.resize(to.size() + length - values.size());
  };
  gram_.update(support.ids, [&](std::span<const Index> few) {
    Column fresh;
    for (const Index position : support.own_positions(few)) append(position, fresh);
    fresh = problem_.team().all_gather(fresh);
    Column products;
    const auto all = data::dense::as_matrix(products, std::ssize(few), std::ssize(support.positions));
    Column some;
    for (Index first = 0; first < all.columns; first += kAtOnce) {
      const Index count = std::min(kAtOnce, all.columns - first);
      some.clear();
      for (Index c = first; c < first + count; ++c) append(support.positions[c], some);
      data::dense::multiply_add(data::dense::Op::kTransposed, data::dense::as_matrix(fresh, length, all.rows),
                                data::dense::as_matrix(some, length, count),
                                all.part(0, first, all.rows, count));
    }
    return problem_.team().all_gather(products);
  });
}

// trace((G + H)^-1 G). Directions in which G + H is singular are also null for G, and count for nothing.
double DegreesOfFreedom::exact_trace(const Support& support) const {
  constexpr double kDuplicate = 1e-10;  // of a column's own curvature
  constexpr double kLeastCurvature = 1e-10;
  const Index size = support.size();
  Column scales(size);
  for (Index j = 0; j < size; ++j) scales[j] = 1 / std::sqrt(std::max(gram_(j, j), kLeastCurvature));
  Column entries;
  const auto matrix = data::dense::as_matrix(entries, size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = j; i < size; ++i) matrix(i, j) = gram_(i, j);
    support.for_hessian_column(j, [&](Index i, double value) { matrix(i, j) += value; });
    for (Index i = j; i < size; ++i) matrix(i, j) *= scales[i] * scales[j];
  }
  // The pivoted factor would pass over a NaN, and give too few.
  if (!std::ranges::all_of(entries, [](double entry) { return std::isfinite(entry); })) return kNotComputed;
  const std::vector<int> kept = data::dense::invert_independent(matrix, kDuplicate);
  const auto scaled_gram = [&](Index i, Index j) { return gram_(i, j) * scales[i] * scales[j]; };
  double trace = 0;
  for (Index j = 0; j < std::ssize(kept); ++j) {
    trace += matrix(j, j) * scaled_gram(kept[j], kept[j]);
    for (Index i = j + 1; i < std::ssize(kept); ++i)
      trace += 2 * matrix(i, j) * scaled_gram(kept[i], kept[j]);
  }
  return trace;
}

// The same trace in its n by n form, the mean of z'X (G + H)^-1 X'z over random signs z. When there are no
// more rows than probes, unit vectors make it exact.
Agreed DegreesOfFreedom::probed_trace(LargeSystem<float>& system, Index length) const {
  constexpr parallel::Krylov::Stop kStop{3e-5, 5000};
  const parallel::Team& team = problem_.team();
  parallel::Krylov krylov(team, system, kStop, "df_");  // options meant for rough steps must not reach it
  const bool exact = length <= kProbes;
  data::Buffer<float> rows(length);
  data::Random random(0, data::Purpose::kTrace);  // the same probes for every fit, so that df is smooth
  Agreed trace = 0;
  for (Index probe = 0; probe < kProbes; ++probe) {
    for (Index i = 0; i < rows.size(); ++i)
      rows[i] = exact ? static_cast<float>(i == probe) : static_cast<float>(random.bits() % 2) * 2 - 1;
    Column right(system.local_size());
    system.multiply_transposed(rows.data(), right);
    Column solution = right;
    if (!krylov.solve(solution).converged) return kNotComputed;  // what it has so far would be too low
    trace = trace + team.sum(data::dense::dot(right, solution));
  }
  return exact ? trace : trace / Agreed::given(kProbes);
}

}  // namespace les::solver
