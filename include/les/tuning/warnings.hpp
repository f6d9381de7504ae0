#pragma once

#include "les/solver/problem.hpp"
#include "les/tuning/folds.hpp"

namespace les::tuning {

/// "'a', 'b' and 'c'", for some of a training set's covariates.
std::string covariate_names(const solver::TrainingSet& training, std::span<const Index> covariates);

/// Adds a sentence that names the exact copies of these features, if they have any. `kind` says what the
/// features are. Collective.
void warn_of_copies(const solver::TrainingSet& training, std::span<const Index> features,
                    std::string_view kind, std::vector<std::string>& warnings);

/// Adds a warning to the path when one fold makes nearly all of the error. `errors` has the folds' for each
/// fit.
void warn_of_wild_fold(const Folds& folds, const std::vector<std::vector<double>>& errors, Path& path);

/// Adds what the user should know about the data, and about a grid that ends too soon. `runaways` are the
/// covariates without a finite coefficient. Collective.
void add_warnings(const solver::Problem& problem, const solver::Settings& settings,
                  std::span<const Index> runaways, Choice& choice);

}  // namespace les::tuning
