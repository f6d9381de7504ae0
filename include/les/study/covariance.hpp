#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "les/parallel/team.hpp"

namespace les::study {

/// The covariance of a run of features. Only one given entry by entry is held as a matrix.
/// The factories throw InputError unless it is positive definite.
class CovarianceBlock {
 public:
  /// Unit variances, and `rho` between any two features.
  static CovarianceBlock equal(Index size, double rho);
  /// rho^|i - j|.
  static CovarianceBlock autoregressive(Index size, double rho);
  /// Row after row.
  static CovarianceBlock matrix(std::vector<double> entries);

  [[nodiscard]] Index size() const { return size_; }
  /// Turns independent standard normals into a draw with this covariance.
  void correlate(std::span<double> z) const;
  /// d' Sigma d.
  [[nodiscard]] double quadratic_form(std::span<const double> d) const;

 private:
  enum class Kind : std::uint8_t { kEqual, kAutoregressive, kMatrix };
  CovarianceBlock(Kind kind, Index size, double rho) : kind_(kind), size_(size), rho_(rho) {}

  Kind kind_;
  Index size_;
  double rho_;
  std::vector<double> factor_;  // Cholesky's, in the lower triangle
};

/// A block-diagonal covariance matrix.
class Covariance {
 public:
  void append(CovarianceBlock block, Index repeats = 1);
  /// Features of unit variance that are correlated with no other.
  void append_independent(Index count) { append(CovarianceBlock::equal(1, 0), count); }

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] double quadratic_form(std::span<const double> d) const;

  /// Calls visit(first feature, block) for each block in turn.
  template <class Visit>
  void for_each_block(const Visit& visit) const {
    Index first = 0;
    for (const Run& run : runs_) {
      for (Index r = 0; r < run.repeats; ++r, first += run.block.size()) visit(first, run.block);
    }
  }

 private:
  struct Run {
    CovarianceBlock block;
    Index repeats;
  };
  std::vector<Run> runs_;
  Index size_ = 0;
};

}  // namespace les::study
