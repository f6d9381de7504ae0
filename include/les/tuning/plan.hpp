#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "les/data/dataset.hpp"

namespace les::tuning {

enum class Rule : std::uint8_t { kCv, kCvOneSe, kBic, kEbic, kAic, kGcv, kHoldout, kNone };
enum class Search : std::uint8_t { kGrid, kGuided };
enum class DfMethod : std::uint8_t { kExact, kRandomized };

/// Defaults that were corrected after a release. Saved work goes on under those that it began with.
enum class Conventions : std::uint8_t {
  kFirst = 1,  ///< a binomial alpha is over sd(y), and rows of weight zero are dealt into folds
  kCurrent = 2
};

/// As --choose spells it.
std::string_view rule_name(Rule rule);
/// Throws InputError, listing the names, for an unknown one.
Rule parse_rule(std::string_view name);

/// How to choose among the fits of a path.
struct Plan {
  std::vector<Rule> rules{Rule::kCv};
  Index folds = 10;
  std::vector<Index> fold_ids;             ///< none, or one a row of the dataset, from 0 with no id unused
  std::vector<std::string> fold_names;     ///< none, or the user's label for each of those ids
  const data::Dataset* holdout = nullptr;  ///< with the training data's schema and partition
  std::vector<Index> holdout_rows;         ///< none for all of its rows. These are scored under any rule
  Search search = Search::kGrid;
  static constexpr Index kUsualPatience = 10;
  /// Lambdas without a better fit, after which a guided search ends a path. Less than usual asks for haste,
  /// and ends even those that would be cheap to finish.
  Index patience = kUsualPatience;
  DfMethod df = DfMethod::kExact;
  std::string measure = "deviance";  ///< what cross-validation and the holdout set go by
  std::uint64_t seed = 1;
  Conventions conventions = Conventions::kCurrent;
};

}  // namespace les::tuning
