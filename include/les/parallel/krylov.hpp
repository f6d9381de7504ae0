#pragma once

#include <functional>
#include <memory>
#include <span>

#include "les/parallel/vector.hpp"

struct _p_KSP;  // NOLINT(bugprone-reserved-identifier): PETSc's own names, to keep its headers out of ours
struct _p_Mat;  // NOLINT(bugprone-reserved-identifier)

namespace les::parallel {

/// A symmetric, positive semidefinite matrix over a team, known only by what it does to a vector.
class Operator {
 public:
  virtual ~Operator() = default;
  /// Of this rank's part of a vector.
  [[nodiscard]] virtual Index local_size() const = 0;
  /// y = A x. Collective.
  virtual void multiply(std::span<const double> x, std::span<double> y) = 0;
  /// y is about A^-1 x.
  virtual void precondition(std::span<const double> x, std::span<double> y) = 0;
};

/// A PETSc KSP over a shell matrix: conjugate gradients, unless PETSc's options say otherwise. Every call is
/// collective.
class Krylov {
 public:
  struct Stop {
    double reduction;  ///< of the residual, in the preconditioner's norm
    Index most_iterations;
  };
  struct Outcome {
    Index iterations;
    bool converged;
  };

  /// Its options begin with `prefix`, as in -PREFIXksp_rtol.
  Krylov(const Team& team, Operator& matrix, Stop stop, const char* prefix = "");

  /// Replaces the right-hand side by the solution, starting from zero.
  Outcome solve(std::span<double> values);

 private:
  struct Destroy {
    void operator()(_p_KSP* ksp) const;
    void operator()(_p_Mat* mat) const;
  };
  Vector right_;
  Vector solution_;
  std::unique_ptr<_p_Mat, Destroy> shell_;
  std::unique_ptr<_p_KSP, Destroy> ksp_;
};

/// Solves a tiny system as PETSc's options for this prefix say, and fails where a real one would: on a method
/// that needs the matrix's entries or its transpose, or that may not stop early. Not collective.
void try_krylov_options(const char* prefix);

}  // namespace les::parallel
