#include "les/parallel/phase.hpp"

#include <petscsys.h>

#include <array>

#include "les/parallel/runtime.hpp"

namespace les::parallel {
namespace {

constexpr std::array<const char*, Phase::kCount> kPhaseNames{
    "LesQuantize",   "LesStandardize", "LesCompress", "LesLoadColumns", "LesSweep",    "LesAccelerate",
    "LesNewton",     "LesFactorize",   "LesKrylov",   "LesRadial",      "LesResidual", "LesCertify",
    "LesScreenNear", "LesScreenAll",   "LesDf",       "LesPredict"};
std::array<PetscLogEvent, Phase::kCount> phase_events{};

}  // namespace

void Phase::register_all() {
  PetscClassId les_class = 0;
  check_petsc(PetscClassIdRegister("les", &les_class));
  for (int i = 0; i < kCount; ++i)
    check_petsc(PetscLogEventRegister(kPhaseNames[i], les_class, &phase_events[i]));
}

Phase::Phase(Name name) : name_(name) {
  static_cast<void>(PetscLogEventBegin(phase_events[name_], nullptr, nullptr, nullptr, nullptr));
}

Phase::~Phase() {
  static_cast<void>(PetscLogEventEnd(phase_events[name_], nullptr, nullptr, nullptr, nullptr));
}

void count_flops(Index count) {
  static_cast<void>(PetscLogFlops(static_cast<PetscLogDouble>(count)));
}

}  // namespace les::parallel
