#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace les::model {

/// The option that sets a penalty's shape parameter: --alpha, --mix or --power.
enum class Shape : std::uint8_t { kNone, kAlpha, kMix, kPower };

/// What the rest of the program knows about a penalty by its name.
struct PenaltyTraits {
  std::string_view name;
  Shape shape = Shape::kNone;
  bool convex = true;        ///< else a fit's `gap` is its distance from stationarity
  bool overlaps = false;     ///< has a form for overlapping groups
  bool orthonormal = false;  ///< acts on an orthonormal basis of each group
  bool adaptive = false;     ///< takes its weights from a first, tuned fit
};

/// A penalty for a response that was divided by some unit, so that the coefficients are too.
struct Rescaled {
  double shape;
  double lambda_unit;  ///< what lambda must be divided by
};
Rescaled rescale(Shape kind, double shape, double response_unit);

std::vector<PenaltyTraits> all_penalties();
/// Throws InputError, listing the names, for an unknown one.
PenaltyTraits penalty_traits(std::string_view name);

}  // namespace les::model
