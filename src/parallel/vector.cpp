#include "les/parallel/vector.hpp"

#include <petscvec.h>

#include "les/parallel/error.hpp"
#include "les/parallel/runtime.hpp"

namespace les::parallel {

void Vector::Destroy::operator()(Vec vec) const {
  static_cast<void>(VecDestroy(&vec));
}

Vector::Vector(const Team& team, Index local_size) : local_(local_size) {
  const Index size = team.sum(local_size);
  if (size > std::numeric_limits<PetscInt>::max()) {
    throw InputError("the data has more columns than this PETSc can index; build les with a 64-bit PETSc");
  }
  Vec vec = nullptr;
  check_petsc(VecCreateMPIWithArray(team.comm(), 1, static_cast<PetscInt>(local_size),
                                    static_cast<PetscInt>(size), local_.data(), &vec));
  vec_.reset(vec);
  ++traffic().collectives;  // PETSc gathers the layout
}

void Scatter::Destroy::operator()(VecScatter scatter) const {
  static_cast<void>(VecScatterDestroy(&scatter));
}

Scatter::Scatter(const Vector& layout, std::span<const Index> wanted)
    : fetched_(Team::self(), std::ssize(wanted)) {
  const std::vector<PetscInt> positions(wanted.begin(), wanted.end());
  IS from = nullptr;
  check_petsc(ISCreateGeneral(PETSC_COMM_SELF, static_cast<PetscInt>(positions.size()), positions.data(),
                              PETSC_COPY_VALUES, &from));
  Vec like_fetched = nullptr;
  check_petsc(VecCreateSeq(PETSC_COMM_SELF, static_cast<PetscInt>(positions.size()), &like_fetched));
  VecScatter scatter = nullptr;
  check_petsc(VecScatterCreate(layout.handle(), from, like_fetched, nullptr, &scatter));
  scatter_.reset(scatter);
  ++traffic().collectives;  // owners learn who wants their entries
  check_petsc(VecDestroy(&like_fetched));
  check_petsc(ISDestroy(&from));
}

std::span<const double> Scatter::fetch(const Vector& source) {
  ++traffic().collectives;
  traffic().bytes += static_cast<Index>(fetched_.local().size_bytes());
  check_petsc(
      VecScatterBegin(scatter_.get(), source.handle(), fetched_.handle(), INSERT_VALUES, SCATTER_FORWARD));
  check_petsc(
      VecScatterEnd(scatter_.get(), source.handle(), fetched_.handle(), INSERT_VALUES, SCATTER_FORWARD));
  return fetched_.local();
}

}  // namespace les::parallel
