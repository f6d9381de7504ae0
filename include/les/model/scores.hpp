#pragma once

#include <limits>
#include <string_view>

namespace les::model {

inline constexpr double kNoScore = std::numeric_limits<double>::quiet_NaN();

/// Weighted means over held-out rows. A family fills those that it has. Checkpoints hold this layout.
struct Scores {
  double deviance = kNoScore;       ///< the squared error for a Gaussian response
  double squared_error = kNoScore;  ///< of the predicted mean
  double misclassification = kNoScore;
  double concordance = kNoScore;  ///< the AUC or Harrell's C, if there are two rows to compare

  template <class Archive>
  void fields(Archive& archive) {
    archive(deviance, squared_error, misclassification, concordance);
  }
};

/// A score that tuning can go by.
struct Measure {
  std::string_view name;    ///< as --measure spells it
  std::string_view column;  ///< as results do
  std::string_view label;   ///< as sentences do
  double Scores::*score;

  [[nodiscard]] bool is_ranking() const { return score == &Scores::concordance; }
  /// Lower is better.
  [[nodiscard]] double error(const Scores& scores) const {
    return is_ranking() ? 1 - scores.*score : scores.*score;
  }
};

inline constexpr Measure kDeviance{"deviance", "deviance", "deviance", &Scores::deviance};

}  // namespace les::model
