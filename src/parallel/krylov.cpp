#include "les/parallel/krylov.hpp"

#include <petscksp.h>

#include <algorithm>

#include "les/parallel/runtime.hpp"

namespace les::parallel {
namespace {

using Action = void (Operator::*)(std::span<const double>, std::span<double>);

// No exception may pass through PETSc's own frames.
PetscErrorCode act(Operator* matrix, Action action, Vec from, Vec to) noexcept {
  try {
    const double* x = nullptr;
    double* y = nullptr;
    check_petsc(VecGetArrayRead(from, &x));
    check_petsc(VecGetArrayWrite(to, &y));
    const auto size = static_cast<std::size_t>(matrix->local_size());
    (matrix->*action)({x, size}, {y, size});
    check_petsc(VecRestoreArrayRead(from, &x));
    return VecRestoreArrayWrite(to, &y);
  } catch (...) {
    return PETSC_ERR_LIB;
  }
}

PetscErrorCode multiply_shell(Mat shell, Vec from, Vec to) {
  Operator* matrix = nullptr;
  PetscCall(MatShellGetContext(shell, static_cast<void*>(&matrix)));
  return act(matrix, &Operator::multiply, from, to);
}

PetscErrorCode precondition_shell(PC shell, Vec from, Vec to) {
  Operator* matrix = nullptr;
  PetscCall(PCShellGetContext(shell, static_cast<void*>(&matrix)));
  return act(matrix, &Operator::precondition, from, to);
}

}  // namespace

void Krylov::Destroy::operator()(KSP ksp) const {
  static_cast<void>(KSPDestroy(&ksp));
}

void Krylov::Destroy::operator()(Mat mat) const {
  static_cast<void>(MatDestroy(&mat));
}

Krylov::Krylov(const Team& team, Operator& matrix, Stop stop, const char* prefix)
    : right_(team, matrix.local_size()), solution_(team, matrix.local_size()) {
  const auto local = static_cast<PetscInt>(matrix.local_size());
  PetscInt size = 0;
  check_petsc(VecGetSize(right_.handle(), &size));
  Mat shell = nullptr;
  check_petsc(MatCreateShell(team.comm(), local, local, size, size, &matrix, &shell));
  shell_.reset(shell);
  traffic().collectives += 2;  // PETSc gathers the layouts of the rows and of the columns
  check_petsc(MatShellSetOperation(shell, MATOP_MULT, reinterpret_cast<void (*)()>(multiply_shell)));
  check_petsc(MatSetOption(shell, MAT_SYMMETRIC, PETSC_TRUE));
  KSP ksp = nullptr;
  check_petsc(KSPCreate(team.comm(), &ksp));
  ksp_.reset(ksp);
  check_petsc(KSPSetOptionsPrefix(ksp, prefix));
  check_petsc(KSPSetOperators(ksp, shell, shell));
  check_petsc(KSPSetType(ksp, KSPCG));
  PC pc = nullptr;
  check_petsc(KSPGetPC(ksp, &pc));
  check_petsc(PCSetType(pc, PCSHELL));
  check_petsc(PCShellSetContext(pc, &matrix));
  check_petsc(PCShellSetApply(pc, precondition_shell));
  check_petsc(PCShellSetName(pc, "the groups' own blocks"));
  check_petsc(
      KSPSetTolerances(ksp, stop.reduction, 0, PETSC_DEFAULT, static_cast<PetscInt>(stop.most_iterations)));
  check_petsc(KSPSetFromOptions(ksp));
  // It comes free with conjugate gradients, and most other methods lack it.
  PetscBool is_cg = PETSC_FALSE;
  PetscBool has_norm = PETSC_FALSE;
  check_petsc(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(ksp), KSPCG, &is_cg));
  check_petsc(PetscOptionsHasName(nullptr, *prefix != 0 ? prefix : nullptr, "-ksp_norm_type", &has_norm));
  if (is_cg == PETSC_TRUE && has_norm == PETSC_FALSE) check_petsc(KSPSetNormType(ksp, KSP_NORM_NATURAL));
}

Krylov::Outcome Krylov::solve(std::span<double> values) {
  double* right = nullptr;
  check_petsc(VecGetArrayWrite(right_.handle(), &right));
  std::ranges::copy(values, right);
  check_petsc(VecRestoreArrayWrite(right_.handle(), &right));
  check_petsc(KSPSolve(ksp_.get(), right_.handle(), solution_.handle()));
  std::ranges::copy(solution_.local(), values.begin());
  PetscInt iterations = 0;
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  check_petsc(KSPGetIterationNumber(ksp_.get(), &iterations));
  check_petsc(KSPGetConvergedReason(ksp_.get(), &reason));
  traffic().allreduces += 2 * Index{iterations};  // the inner products
  // By the rule of conjugate gradients, since PETSc's own tally skips a team of one and varies by version.
  traffic().collectives += 2 * Index{iterations} + 1;  // and the first residual's norm
  return {iterations, reason > 0 && reason != KSP_CONVERGED_ITS};
}

void try_krylov_options(const char* prefix) {
  constexpr Index kSize = 8;
  struct Diagonal final : Operator {
    [[nodiscard]] Index local_size() const override { return kSize; }
    void multiply(std::span<const double> x, std::span<double> y) override {
      for (Index i = 0; i < kSize; ++i) y[i] = static_cast<double>(i + 1) * x[i];
    }
    void precondition(std::span<const double> x, std::span<double> y) override {
      std::ranges::copy(x, y.begin());
    }
  } diagonal;
  std::vector<double> right(kSize, 1);
  Krylov(Team::self(), diagonal, {1e-6, 2}, prefix).solve(right);
}

}  // namespace les::parallel
