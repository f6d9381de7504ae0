#include "les/solver/degrees_of_freedom.hpp"

#include <cmath>

#include "les/data/random.hpp"
#include "les/parallel/phase.hpp"

namespace les::solver {
namespace {

constexpr Index kCheapDf = 300;         // coefficients
constexpr Index kLargestRanked = 1000;  // beyond which a count stands for a rank
constexpr double kDuplicate = 1e-10;    // of a column's own curvature

double unit_scale(double curvature) {
  constexpr double kLeastCurvature = 1e-10;
  return 1 / std::sqrt(std::max(curvature, kLeastCurvature));
}

// The pivoted factor would pass over a NaN, and give too few.
bool all_finite(const Column& entries) {
  return std::ranges::all_of(entries, [](double entry) { return std::isfinite(entry); });
}

Index matrix_rank(Column entries, Index size) {
  if (!all_finite(entries)) return size;
  return std::ssize(data::dense::invert_independent(data::dense::as_matrix(entries, size, size), kDuplicate));
}

}  // namespace

Agreed DegreesOfFreedom::compute(Descent& descent, bool needed) {
  constexpr Index kLargestDense = 2000;
  const parallel::Phase phase(parallel::Phase::kDf);
  const parallel::Team& team = problem_.team();
  const Agreed covariates = Agreed::given(problem_.training().unpenalized().rank());
  if (const auto closed = descent.term().df(descent.b())) {
    if (!descent.term().penalty().df_is_count())
      return covariates + team.sum(*closed - dependent_members(descent));
    const Agreed count = team.sum(*closed);
    return covariates + count - dependent_coefficients(descent, needed);
  }

  const WorkingSet& working = descent.working();
  const TermDerivatives derivatives = descent.term().differentiate(descent.b(), descent.u(), Term::For::kDf);
  const Support support(problem_, working, descent.b(), descent.u(), derivatives);
  if (support.size() == 0) return covariates;
  if (support.size() > kCheapDf && !needed) return kNotComputed;
  const model::Curvature& curvature = descent.evaluation().own.curvature;
  const WeightedColumns weighted(problem_, curvature);
  const bool probes_are_exact = weighted.length() <= kProbes;
  if (support.size() > (probes_are_exact ? kCheapDf : kLargestDense)) {
    // A copy, since the probes are vectors over the rows.
    const auto columns = copy_columns<float>(problem_, curvature);
    columns->assign(working);
    LargeSystem<float> system(problem_, *columns, descent.b(), derivatives, LargeSystem<float>::Merge::kNone,
                              0);
    return covariates + probed_trace(system, columns->length());
  }
  if (!problem_.is_quadratic()) gram_.update({}, {});
  update_gram(support, weighted, working.columns());
  return covariates + team.of_root(team.is_root() ? exact_trace(support) : 0);
}

// A rank is the same under any positive curvatures, so those of the null model serve a whole path.
const WeightedColumns& DegreesOfFreedom::null_columns() {
  if (!null_columns_) null_columns_.emplace(problem_, problem_.null().own.curvature);
  return *null_columns_;
}

// The lasso's df is the rank of its non-zero columns (Tibshirani and Taylor 2012).
Agreed DegreesOfFreedom::dependent_coefficients(Descent& descent, bool needed) {
  const TermDerivatives derivatives = descent.term().differentiate(descent.b(), descent.u(), Term::For::kDf);
  const Support support(problem_, descent.working(), descent.b(), descent.u(), derivatives);
  const Index size = support.size();
  if (size < 2 || size > (needed ? kLargestRanked : kCheapDf)) return 0;
  update_gram(support, null_columns(), descent.working().columns());
  Column scales;
  const Index rank = problem_.team().is_root() ? matrix_rank(scaled_hessian(support, scales), size) : 0;
  return problem_.team().of_root(static_cast<double>(size - rank));
}

// Yuan and Lin's formula gives one to a group, and an equal share to each further member, of which only as
// many count as the group's rank allows. This rank's part.
double DegreesOfFreedom::dependent_members(const Descent& descent) {
  const Term& term = descent.term();
  double excess = 0;
  for (const WorkingSet::Block& block : descent.working().blocks()) {
    const Values b = block.of(descent.b());
    const Index count = std::ssize(b) - std::ranges::count(b, 0.0);
    if (count < 2 || std::ssize(b) > kLargestRanked) continue;
    if (!group_ranks_.contains(block.group))
      group_ranks_[block.group] = rank_of(block.of(descent.working().columns()));
    const Index rank = std::clamp<Index>(group_ranks_[block.group], 1, count);
    model::Group group = term.unit_group(block.group);
    group.weight *= term.lambda().value();
    excess += (term.penalty().df(group, b).value_or(1) - 1) * static_cast<double>(count - rank) /
              static_cast<double>(count - 1);
  }
  return excess;
}

Index DegreesOfFreedom::rank_of(std::span<const Index> columns) {
  const WeightedColumns& weighted = null_columns();
  const Index size = std::ssize(columns);
  Column store;
  const auto scaled = data::dense::as_matrix(store, weighted.length(), size);
  for (Index c = 0; c < size; ++c) {
    const Values values = weighted.read(columns[c]);
    data::dense::add(unit_scale(data::dense::dot(values, values)), values, {&scaled(0, c), values.size()});
  }
  Column gram;
  data::dense::add_square(1, data::dense::Op::kTransposed, scaled, data::dense::as_matrix(gram, size, size));
  return matrix_rank(std::move(gram), size);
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

Column DegreesOfFreedom::scaled_hessian(const Support& support, Column& scales) const {
  const Index size = support.size();
  scales.resize(size);
  for (Index j = 0; j < size; ++j) scales[j] = unit_scale(gram_(j, j));
  Column entries;
  const auto matrix = data::dense::as_matrix(entries, size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = j; i < size; ++i) matrix(i, j) = gram_(i, j);
    support.for_hessian_column(j, [&](Index i, double value) { matrix(i, j) += value; });
    for (Index i = j; i < size; ++i) matrix(i, j) *= scales[i] * scales[j];
  }
  return entries;
}

// trace((G + H)^-1 G). Directions in which G + H is singular are also null for G, and count for nothing.
double DegreesOfFreedom::exact_trace(const Support& support) const {
  Column scales;
  Column entries = scaled_hessian(support, scales);
  if (!all_finite(entries)) return kNotComputed;
  const auto matrix = data::dense::as_matrix(entries, support.size(), support.size());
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
