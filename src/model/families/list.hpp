#pragma once

#include <array>

#include "les/model/family.hpp"

namespace les::model {

const FamilyTraits& gaussian();
const FamilyTraits& binomial();

inline constexpr std::array kFamilies{gaussian, binomial};

}  // namespace les::model
