#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include "les/model/catalog.hpp"
#include "les/model/family.hpp"
#include "les/parallel/team.hpp"

namespace les::solver {

inline constexpr double kNotComputed = std::numeric_limits<double>::quiet_NaN();

inline constexpr Index kNoLimit = std::numeric_limits<Index>::max();

enum class Method : std::uint8_t { kAuto, kGradientProjection };

/// What to fit, and how closely.
struct Settings {
  std::string penalty = "les";
  std::string family = "gaussian";
  std::vector<double> shapes;         ///< alpha, s or g; empty for the penalty's default
  std::vector<double> lambdas;        ///< empty for a grid down from lambda_max
  Index n_lambda = 100;               ///< of that grid
  double lambda_min_ratio = 0;        ///< 0 for the default: 0.01 when n < p, else 0.001
  std::vector<double> group_weights;  ///< none, or each w_k: 0 for no penalty, NaN for the default
  double tolerance = 1e-6;            ///< on the relative duality gap
  Index max_rounds = 20000;           ///< for one fit
  Method method = Method::kAuto;
  Index max_features = kNoLimit;  ///< a path ends before the first fit that has more
  Index max_groups = kNoLimit;

  [[nodiscard]] bool limits_size() const { return max_features != kNoLimit || max_groups != kNoLimit; }
};

/// One point of a path, in the data's units, the same on every rank of the team.
struct Fit {
  double lambda = 0;
  double shape = 0;
  double intercept = 0;
  double deviance = 0;  ///< the weighted RSS for a Gaussian response
  double gap = 0;       ///< relative, over all columns
  bool converged = true;
  double df = kNotComputed;          ///< with covariates, without the intercept
  std::vector<Index> features{};     ///< the non-zero ones, rising
  std::vector<double> values{};      ///< their coefficients
  std::vector<double> covariates{};  ///< one coefficient each

  template <class Archive>
  void fields(Archive& archive) {
    archive(lambda, shape, intercept, deviance, gap, converged, df, features, values, covariates);
  }
};

/// The work behind some fits, as the root of the team counted it.
struct Counts {
  Index rounds = 0;
  Index allreduces = 0;
  Index bytes_sent = 0;
  Index factorizations = 0;
  double screening_passes = 0;  ///< over the 8-bit screen of X, summed over the team
  double exact_passes = 0;      ///< over X itself, likewise
  Index collectives = 0;        ///< of every kind, the allreduces among them

  Counts& operator+=(const Counts& other) {
    rounds += other.rounds;
    allreduces += other.allreduces;
    bytes_sent += other.bytes_sent;
    factorizations += other.factorizations;
    screening_passes += other.screening_passes;
    exact_passes += other.exact_passes;
    collectives += other.collectives;
    return *this;
  }
  /// Without `collectives`, which earlier checkpoints lack: whoever saves the counts puts it last.
  template <class Archive>
  void fields(Archive& archive) {
    archive(rounds, allreduces, bytes_sent, factorizations, screening_passes, exact_passes);
  }
};

}  // namespace les::solver
