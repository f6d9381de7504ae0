#pragma once

#include <array>

#include "les/model/family.hpp"

namespace les::model {

const FamilyTraits& gaussian();
const FamilyTraits& binomial();
const FamilyTraits& poisson();
const FamilyTraits& cox();

inline constexpr std::array kFamilies{gaussian, binomial, poisson, cox};

}  // namespace les::model
