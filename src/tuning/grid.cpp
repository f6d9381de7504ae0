#include "les/tuning/grid.hpp"

#include <fmt/format.h>

#include <cmath>

#include "les/parallel/error.hpp"
#include "les/solver/path.hpp"

namespace les::tuning {
namespace {

std::vector<double> default_shapes(model::Shape shape, double scale) {
  if (shape == model::Shape::kNone) return {0};
  if (shape == model::Shape::kMix) return {0.05, 0.25, 0.5, 0.75, 0.95};
  if (shape == model::Shape::kPower) return {0.5};
  std::vector<double> alphas{1, 2, 4, 8, 16, 32, 64};
  for (double& alpha : alphas) alpha /= scale;
  return alphas;
}

template <class Order>
std::vector<double> distinct(std::vector<double> values, Order order) {
  std::ranges::sort(values, order);
  values.erase(std::ranges::unique(values).begin(), values.end());
  return values;
}

std::vector<double> shapes_of(const solver::Settings& settings, double predictor_scale) {
  const model::Shape kind = model::penalty_traits(settings.penalty).shape;
  return settings.shapes.empty() || kind == model::Shape::kNone ? default_shapes(kind, predictor_scale)
                                                                : distinct(settings.shapes, std::less{});
}

}  // namespace

Index count_shapes(const solver::Settings& settings) {
  return std::ssize(shapes_of(settings, 1));
}

Grid::Grid(const solver::Problem& problem, const solver::Settings& settings, Conventions conventions,
           const parallel::Team& everyone)
    : problem_(problem), settings_(settings), everyone_(everyone) {
  const double fixed = problem.training().family().predictor_scale;
  const double scale = conventions == Conventions::kFirst || fixed == 0 ? problem.response_sd() : fixed;
  alpha_scale_ = everyone.of_root(scale > 0 ? scale : 1).value();
}

std::vector<double> Grid::shapes() const {
  return shapes_of(settings_, alpha_scale_);
}

bool Grid::alpha_is_idle() const {
  const data::Groups& groups = problem_.dataset().groups;
  return model::penalty_traits(settings_.penalty).shape == model::Shape::kAlpha &&
         settings_.lambdas.empty() && std::ssize(groups.members.items) == groups.size();
}

std::vector<double> Grid::lambdas(double shape) const {
  if (!settings_.lambdas.empty()) return distinct(settings_.lambdas, std::greater{});
  std::vector<double> path = solver::lambda_grid(problem_, settings_, shape, settings_.n_lambda);
  everyone_.share(path);
  if (std::isnormal(path.front()) && std::isnormal(path.back())) return path;
  throw InputError(
      fmt::format("the lambda grid would run from {:.0e} to {:.0e}, which is beyond double precision; "
                  "bring the response '{}', and any --alpha or --group-weights, nearer to 1",
                  path.front(), path.back(), problem_.dataset().schema.response));
}

}  // namespace les::tuning
