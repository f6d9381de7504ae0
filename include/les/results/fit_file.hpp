#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "les/results/provenance.hpp"
#include "les/tuning/tuner.hpp"

namespace les::results {

/// The rows that were fitted, and the means that stand in for missing values when predicting.
struct TrainingSummary {
  std::vector<Index> rows;      ///< positions in the data file
  std::vector<Index> features;  ///< those that are non-zero somewhere on the path, rising
  std::vector<double> feature_means;
  std::vector<double> covariate_means;
  std::vector<Index> holdout_rows{};  ///< likewise positions, of those that were set aside
};

/// All that `les fit` writes. docs/results.md gives the layout.
struct FitFile {
  Provenance provenance;
  std::string penalty;
  std::string tune;
  std::string measure;
  std::string missing;
  double tolerance = 0;
  data::Schema schema;
  data::Groups groups;
  TrainingSummary training;
  std::shared_ptr<const tuning::Path> path;
  std::optional<Index> chosen;
  std::vector<std::string> warnings;
};

/// Replaces `path` completely or not at all. Not collective.
void write_fit(const std::string& path, const FitFile& fit);
/// Throws InputError for any other or damaged file. Not collective.
FitFile read_fit(const std::string& path);

}  // namespace les::results
