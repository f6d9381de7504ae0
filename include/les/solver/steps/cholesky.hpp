#pragma once

#include <functional>
#include <vector>

#include "les/data/buffer.hpp"
#include "les/data/dense.hpp"

namespace les::solver {

/// A Cholesky factor to which rows can be added, and from which they can be removed, for far less than the
/// cost of starting again. A removed row keeps its place, as a row of the identity.
class Cholesky {
 public:
  /// Fills a block of new rows, against all places up to the last new one. Entries above the diagonal and at
  /// removed places must be left zero.
  using Fill = std::function<void(data::dense::Submatrix<double>)>;

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Index capacity() const { return capacity_; }
  /// Empties the factor, with room for `places`.
  void reset(Index places);
  /// False, leaving the factor spoilt, when the larger matrix is not positive definite.
  bool append(Index count, const Fill& fill);
  /// `places` are rising.
  void remove(const std::vector<Index>& places);
  /// x becomes the matrix's inverse times x.
  void solve(std::vector<double>& x);

 private:
  [[nodiscard]] data::dense::Submatrix<double> lower() { return {entries_.data(), size_, size_, capacity_}; }

  data::Buffer<double> entries_;
  Index size_ = 0;
  Index capacity_ = 0;
};

}  // namespace les::solver
