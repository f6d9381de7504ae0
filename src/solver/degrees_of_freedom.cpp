#include "les/solver/degrees_of_freedom.hpp"

#include <utility>

#include "les/data/random.hpp"
#include "les/parallel/phase.hpp"

namespace les::solver {

double DegreesOfFreedom::compute(Descent& descent) {
  const parallel::Phase phase(parallel::Phase::kDf);
  const auto covariates = static_cast<double>(problem_.sample().unpenalized().basis.size() - 1);
  if (const auto closed = descent.term().df(descent.b())) return covariates + problem_.team().sum(*closed);

  const WorkingSet& working = descent.working();
  const Support support(problem_, working, descent.b(), descent.u(),
                        descent.term().differentiate(descent.b(), descent.u(), Term::For::kDf));
  if (support.size() == 0) return covariates;
  constexpr Index kCheap = 300;
  constexpr Index kLargestDense = 2000;
  if (support.size() > kCheap && 2 * last_ > static_cast<double>(problem_.sample().rows().size()))
    return kNotComputed;
  const bool probes_are_exact = working.length() <= kProbes;
  if (support.size() > (probes_are_exact ? kCheap : kLargestDense)) {
    last_ = probed_trace(support, working);
  } else {
    if (problem_.loss().quadratic()) {
      update_gram(support, working.weighted(), working.columns());
    } else {
      gram_.update({}, {});
      update_gram(support, WeightedColumns(problem_, descent.evaluation().curvature), working.columns());
    }
    last_ = exact_trace(support);
  }
  return covariates + last_;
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
    const auto all = data::dense::block(products, std::ssize(few), std::ssize(support.positions));
    Column some;
    for (Index first = 0; first < all.columns; first += kAtOnce) {
      const Index count = std::min(kAtOnce, all.columns - first);
      some.clear();
      for (Index c = first; c < first + count; ++c) append(support.positions[c], some);
      data::dense::multiply_add(data::dense::Op::kTransposed, data::dense::block(fresh, length, all.rows),
                                data::dense::block(some, length, count), all.part(0, first, all.rows, count));
    }
    return problem_.team().all_gather(products);
  });
}

// trace((G + H)^-1 G). Directions in which G + H is singular are also null for G, and count for nothing.
double DegreesOfFreedom::exact_trace(const Support& support) const {
  const Index size = support.size();
  Column entries;
  const auto matrix = data::dense::block(entries, size, size);
  double largest = 0;
  for (Index j = 0; j < size; ++j) {
    for (Index i = j; i < size; ++i) matrix(i, j) = gram_(i, j);
    support.for_hessian_column(j, [&](Index i, double value) { matrix(i, j) += value; });
    largest = std::max(largest, gram_(j, j));
  }
  const std::vector<int> kept = data::dense::invert_independent(matrix, 1e-10 * largest);
  double trace = 0;
  for (Index j = 0; j < std::ssize(kept); ++j) {
    trace += matrix(j, j) * gram_(kept[j], kept[j]);
    for (Index i = j + 1; i < std::ssize(kept); ++i) trace += 2 * matrix(i, j) * gram_(kept[i], kept[j]);
  }
  return trace;
}

// The same trace in its n by n form, the mean of z'X (G + H)^-1 X'z over random signs z, by conjugate
// gradients. When there are no more rows than probes, unit vectors make it exact.
double DegreesOfFreedom::probed_trace(const Support& support, const WorkingSet& working) const {
  const parallel::Team& team = problem_.team();
  const bool exact = working.length() <= kProbes;
  data::Buffer<float> rows(working.length());
  const auto transposed_product = [&] {
    Column own;
    own.reserve(support.positions.size());
    for (const Index position : support.positions) own.push_back(working.dot(position, rows.data()));
    return team.all_gather(own);
  };
  const auto multiply = [&](const Column& x) {
    std::ranges::fill(rows, 0.0F);
    for (Index k = 0; k < std::ssize(support.positions); ++k)
      working.add(support.positions[k], x[support.first_own + k], rows.data());
    team.sum(std::span(rows.begin(), rows.end()));
    Column y = transposed_product();
    support.add_hessian_product(x, y);
    return y;
  };
  data::Random random(0, data::Purpose::kTrace);  // the same probes for every fit, so that df is smooth
  double trace = 0;
  for (Index probe = 0; probe < kProbes; ++probe) {
    for (Index i = 0; i < rows.size(); ++i) {
      rows[i] = exact ? static_cast<float>(i == probe) : static_cast<float>(random.bits() % 2) * 2 - 1;
    }
    Column residual = transposed_product();
    Column direction = residual;
    double left = data::dense::dot(residual, residual);
    const double enough = 1e-9 * left;
    for (int i = 0; i < 1000 && left > enough; ++i) {
      const Column bent = multiply(direction);
      const double length = left / data::dense::dot(direction, bent);
      trace += length * left;
      data::dense::add(-length, bent, residual);
      const double before = std::exchange(left, data::dense::dot(residual, residual));
      for (std::size_t j = 0; j < direction.size(); ++j)
        direction[j] = residual[j] + left / before * direction[j];
    }
  }
  return exact ? trace : trace / kProbes;
}

}  // namespace les::solver
