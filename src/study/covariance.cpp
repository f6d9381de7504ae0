#include "les/study/covariance.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "les/parallel/error.hpp"

namespace les::study {

CovarianceBlock CovarianceBlock::equal(Index size, double rho) {
  const double lowest = size > 1 ? -1 / static_cast<double>(size - 1) : -1;
  if (rho <= lowest || rho >= 1) {
    throw InputError(fmt::format("{} equally correlated features need a correlation above {:g} and below 1",
                                 size, lowest));
  }
  return {Kind::kEqual, size, rho};
}

CovarianceBlock CovarianceBlock::autoregressive(Index size, double rho) {
  if (std::abs(rho) >= 1) throw InputError("the correlation must be above -1 and below 1");
  return {Kind::kAutoregressive, size, rho};
}

CovarianceBlock CovarianceBlock::matrix(std::vector<double> entries) {
  const Index size = std::llround(std::sqrt(static_cast<double>(entries.size())));
  if (size == 0 || size * size != std::ssize(entries)) {
    throw InputError(fmt::format("{} entries do not make a square matrix", entries.size()));
  }
  for (Index i = 0; i < size; ++i) {
    double* row = &entries[i * size];
    for (Index j = 0; j <= i; ++j) {
      const double* above = &entries[j * size];
      if (row[j] != above[i]) throw InputError("the matrix is not symmetric");
      const double rest = row[j] - std::inner_product(row, row + j, above, 0.0);
      if (i == j && rest <= 0) throw InputError("the matrix is not positive definite");
      row[j] = i == j ? std::sqrt(rest) : rest / above[j];
    }
  }
  CovarianceBlock block(Kind::kMatrix, size, 0);
  block.factor_ = std::move(entries);
  return block;
}

void CovarianceBlock::correlate(std::span<double> z) const {
  if (kind_ == Kind::kMatrix) {
    for (Index i = size_ - 1; i >= 0; --i) {
      z[i] = std::inner_product(z.begin(), z.begin() + i + 1, &factor_[i * size_], 0.0);
    }
  } else if (kind_ == Kind::kAutoregressive) {
    const double fresh = std::sqrt(1 - rho_ * rho_);
    for (Index i = 1; i < size_; ++i) z[i] = rho_ * z[i - 1] + fresh * z[i];
  } else if (rho_ != 0) {
    // The symmetric square root, which serves negative correlations too.
    const auto m = static_cast<double>(size_);
    const double own = std::sqrt(1 - rho_);
    const double common =
        (std::sqrt(1 + (m - 1) * rho_) - own) / m * std::accumulate(z.begin(), z.end(), 0.0);
    for (double& value : z) value = own * value + common;
  }
}

double CovarianceBlock::quadratic_form(std::span<const double> d) const {
  double form = 0;
  double earlier = 0;  // entry j's covariance with each earlier entry, times that entry
  for (Index j = 0; j < size_; ++j) {
    if (kind_ == Kind::kMatrix) {
      double projection = 0;
      for (Index i = j; i < size_; ++i) projection += factor_[i * size_ + j] * d[i];
      form += projection * projection;
    } else {
      form += d[j] * (d[j] + 2 * earlier);
      earlier = kind_ == Kind::kEqual ? earlier + rho_ * d[j] : rho_ * (earlier + d[j]);
    }
  }
  return form;
}

void Covariance::append(CovarianceBlock block, Index repeats) {
  size_ += block.size() * repeats;
  runs_.push_back({std::move(block), repeats});
}

double Covariance::quadratic_form(std::span<const double> d) const {
  double form = 0;
  for_each_block([&](Index first, const CovarianceBlock& block) {
    form += block.quadratic_form(d.subspan(first, block.size()));
  });
  return form;
}

}  // namespace les::study
