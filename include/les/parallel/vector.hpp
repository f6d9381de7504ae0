#pragma once

#include <memory>
#include <span>

#include "les/parallel/team.hpp"

struct _p_Vec;  // NOLINT(bugprone-reserved-identifier): PETSc's own names, to keep its headers out of ours
struct _p_PetscSF;  // NOLINT(bugprone-reserved-identifier)

namespace les::parallel {

/// A PETSc vector with one entry for each of a team's columns, zero at first. Making one is collective.
class Vector {
 public:
  Vector(const Team& team, Index local_size);

  double& operator[](Index j) { return local_[j]; }
  double operator[](Index j) const { return local_[j]; }
  [[nodiscard]] double* data() { return local_.data(); }
  [[nodiscard]] std::span<const double> local() const { return local_; }
  [[nodiscard]] _p_Vec* handle() const { return vec_.get(); }

 private:
  struct Destroy {
    void operator()(_p_Vec* vec) const;
  };
  std::vector<double> local_;  // PETSc works on this array in place
  std::unique_ptr<_p_Vec, Destroy> vec_;
};

/// Fetches chosen entries of a Vector from whichever ranks own them. Every call is collective.
class Scatter {
 public:
  /// `wanted` holds global positions in vectors laid out like `layout`.
  Scatter(const Vector& layout, std::span<const Index> wanted);
  /// The wanted entries, in their order; valid until the next call.
  std::span<const double> fetch(const Vector& source);

 private:
  struct Destroy {
    void operator()(_p_PetscSF* scatter) const;
  };
  Vector fetched_;
  std::unique_ptr<_p_PetscSF, Destroy> scatter_;
};

}  // namespace les::parallel
