#include "les/data/spread.hpp"

#include <algorithm>
#include <cmath>

namespace les::data {

double power_of_two_near(double x) {
  return std::ldexp(1.0, std::ilogb(x));
}

Spread spread_of(std::span<const double> values, std::span<const double> weights, double rounding) {
  const auto for_present = [&](auto visit) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (weights[i] > 0 && !std::isnan(values[i])) visit(values[i], weights[i]);
    }
  };
  double origin = 0;  // sums about one of the values lose nothing to a large offset
  double heaviest = 0;
  for_present([&](double value, double weight) {
    if (weight <= heaviest) return;
    heaviest = weight;
    origin = value;
  });
  double reach = 0;
  for_present([&](double value, double) { reach = std::max(reach, std::abs(value - origin)); });
  if (reach <= rounding * std::abs(origin)) return {origin, 0, reach > 0};
  if (std::isinf(reach)) return {origin, reach};

  const double unit = power_of_two_near(reach);
  double sum = 0;
  double total = 0;
  for_present([&](double value, double weight) {
    sum += weight * ((value - origin) / unit);
    total += weight;
  });
  const double offset = sum / total;
  double squares = 0;
  for_present([&](double value, double weight) {
    const double deviation = (value - origin) / unit - offset;
    squares += weight * deviation * deviation;
  });
  // What varies never passes for a constant, even if its sd underflows.
  return {origin + offset * unit, std::max(std::sqrt(squares) * unit, std::numeric_limits<double>::min())};
}

}  // namespace les::data
