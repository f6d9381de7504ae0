#pragma once

#include "les/tuning/path_set.hpp"

namespace les::tuning {

/// Whether a rule guides the plan's search. Its rules must then all go by the same errors.
bool is_guided(const Plan& plan);

/// How many paths run side by side, which guides the size of the teams.
Index count_parallel_paths(const solver::Settings& settings, const Plan& plan);

/// Fits the whole grid, or as much as a guided search needs. `stage` begins the names of its stages. Every
/// decision rests on finished stages, so the outcome does not depend on the number of teams. Collective over
/// all of them.
Path search_paths(Problems& problems, const SearchJob& job, farm::TaskRunner& runner,
                  const std::string& stage);

}  // namespace les::tuning
