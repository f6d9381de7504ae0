#pragma once

#include "les/solver/problem.hpp"
#include "les/tuning/tuner.hpp"

namespace les::tuning {

/// "'a', 'b' and 'c'", for some of a sample's covariates.
std::string covariate_names(const solver::Sample& sample, std::span<const Index> covariates);

/// Adds what the user should know about the data, and about a grid that ends too soon. `runaways` are the
/// covariates without a finite coefficient. Collective.
void add_warnings(const solver::Problem& problem, const solver::Settings& settings,
                  std::span<const Index> runaways, Selection& selection);

}  // namespace les::tuning
