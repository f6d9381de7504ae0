#include "les/tuning/grid.hpp"

#include <cmath>

#include "les/solver/path.hpp"

namespace les::tuning {
namespace {

std::vector<double> default_shapes(model::Shape shape, double response_sd) {
  if (shape == model::Shape::kMix) return {0.05, 0.25, 0.5, 0.75, 0.95};
  if (shape == model::Shape::kPower) return {0.5};
  std::vector<double> alphas{1, 2, 4, 8, 16, 32, 64};
  for (double& alpha : alphas) alpha /= response_sd > 0 ? response_sd : 1;
  return alphas;
}

template <class Order>
std::vector<double> distinct(std::vector<double> values, Order order) {
  std::ranges::sort(values, order);
  values.erase(std::ranges::unique(values).begin(), values.end());
  return values;
}

}  // namespace

Grid::Grid(const solver::Problem& problem, const solver::Settings& settings) : shapes{0} {
  if (const model::Shape kind = model::penalty_traits(settings.penalty).shape; kind != model::Shape::kNone) {
    shapes = settings.shapes.empty() ? default_shapes(kind, problem.response_sd())
                                     : distinct(settings.shapes, std::less{});
  }
  const double ratio =
      settings.lambda_min_ratio > 0 ? settings.lambda_min_ratio : solver::default_lambda_ratio(problem);
  for (const double shape : shapes) {
    lambdas.push_back(
        settings.lambdas.empty()
            ? solver::log_spaced(solver::lambda_max(problem, settings, shape), ratio, settings.n_lambda)
            : distinct(settings.lambdas, std::greater{}));
  }
}

}  // namespace les::tuning
