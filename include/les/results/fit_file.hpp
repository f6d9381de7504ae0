#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "les/data/genome_map.hpp"
#include "les/results/provenance.hpp"
#include "les/tuning/null_model.hpp"
#include "les/tuning/tuner.hpp"

namespace les::results {

/// The rows that were fitted, and the means that stand in for missing values when predicting.
struct TrainingSummary {
  std::vector<Index> rows;      ///< positions in the data file
  std::vector<Index> features;  ///< those that are non-zero somewhere on the path, rising
  std::vector<double> feature_means;
  std::vector<double> covariate_means;
  std::vector<Index> holdout_rows{};  ///< likewise positions, of those that were set aside
  Index n_weighted_rows = 0;          ///< those of `rows` whose weight is not zero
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
  data::GenomeMap genome;
  TrainingSummary training;
  std::vector<double> feature_sds;  ///< on the training rows. Older results lack these, and the next
  std::optional<tuning::NullModel> null_model;
  std::shared_ptr<const tuning::Path> path;
  std::optional<Index> chosen;
  std::vector<std::string> warnings;

  [[nodiscard]] const model::FamilyTraits& family() const { return model::family_traits(provenance.family); }
  /// What a rule takes from the path; nothing when the path lacks what that rule goes by.
  [[nodiscard]] std::optional<tuning::Choice> choice_of(tuning::Rule rule) const;
  [[nodiscard]] bool is_standardized() const { return !feature_sds.empty(); }
  /// The fit's values, each times its feature's standard deviation; unchanged unless is_standardized().
  [[nodiscard]] std::vector<double> effects(const solver::Fit& fit) const;
};

/// Replaces `path` completely or not at all. Not collective.
void write_fit(const std::string& path, const FitFile& fit);
/// Throws InputError for any other or damaged file. Not collective.
FitFile read_fit(const std::string& path);

}  // namespace les::results
