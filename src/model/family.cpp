#include "les/model/family.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "families/list.hpp"
#include "les/parallel/error.hpp"

namespace les::model {

Family::Family(const FamilyTraits& traits, Response response)
    : traits_(traits), response_(std::move(response)) {
  const auto require = [&](const std::vector<double>& values, bool is_needed, const char* what) {
    if (std::ssize(values) == rows() || (values.empty() && !is_needed)) return;
    throw std::invalid_argument(fmt::format("a response of {} rows has {} {}", rows(), values.size(), what));
  };
  require(response_.weights, true, "weights");
  require(response_.events, traits.values == FamilyTraits::Values::kTimes, "events");
  require(response_.offsets, false, "offsets");
}

double Family::loss(const double* eta) const {
  std::vector<double> residual(rows());
  Curvature curvature{residual};
  return evaluate(eta, residual.data(), curvature);
}

Index Family::count_in_stratum(int which) const {
  Index count = 0;
  for (Index i = 0; i < rows(); ++i) count += weight(i) > 0 && stratum(i) == which ? 1 : 0;
  return count;
}

Index Family::n_informative() const {
  using Strata = FamilyTraits::Strata;
  if (traits_.strata == Strata::kBothNeeded) return std::min(count_in_stratum(0), count_in_stratum(1));
  return count_in_stratum(traits_.strata == Strata::kNone ? 0 : 1);
}

double Family::squared_error(const double* eta) const {
  double sum = 0;
  for (Index i = 0; i < rows(); ++i) sum += weight(i) * std::pow(y(i) - predict(eta, i), 2);
  return sum;
}

Scores Family::score(const double* eta) const {
  if (rows() == 0) return {};
  // Not NaN, since a fold without a score is left out of the mean.
  constexpr double kInfinite = std::numeric_limits<double>::infinity();
  if (!std::all_of(eta, eta + rows(), [](double value) { return std::isfinite(value); }))
    return {kInfinite, kInfinite, 1, 0};
  Scores scores{2 * loss(eta) / deviance_weight()};
  add_scores(eta, scores);
  return scores;
}

std::span<const FamilyTraits* const> all_families() {
  static const auto all = [] {
    std::array<const FamilyTraits*, kFamilies.size()> traits{};
    std::ranges::transform(kFamilies, traits.begin(), [](auto family) { return &family(); });
    return traits;
  }();
  return all;
}

const FamilyTraits& family_traits(std::string_view name) {
  std::vector<std::string_view> names;
  for (const FamilyTraits* family : all_families()) {
    if (family->name == name) return *family;
    names.push_back(family->name);
  }
  throw InputError(fmt::format("--family must be one of {}, not '{}'", fmt::join(names, ", "), name));
}

const Measure& measure_of(const FamilyTraits& family, std::string_view name) {
  const auto find = [&](const FamilyTraits& in) {
    return std::ranges::find(in.measures, name, &Measure::name);
  };
  if (find(family) != family.measures.end()) return *find(family);
  for (const FamilyTraits* other : all_families()) {
    if (find(*other) != other->measures.end())
      throw InputError(fmt::format("--measure {} needs --family {}", name, other->name));
  }
  std::vector<std::string_view> names;
  for (const Measure& measure : family.measures) names.push_back(measure.name);
  throw InputError(fmt::format("--measure must be one of {} with --family {}, not '{}'",
                               fmt::join(names, ", "), family.name, name));
}

}  // namespace les::model
