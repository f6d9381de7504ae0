#pragma once

#include <string>
#include <vector>

#include "les/data/groups.hpp"
#include "les/input/notes.hpp"

namespace les::input {

/// One weight a group; NaN for a group that the file leaves out. Not collective.
std::vector<double> read_group_weights(const std::string& path, const data::Groups& groups,
                                       const Reporter& reporter);

}  // namespace les::input
