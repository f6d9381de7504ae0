#include "les/parallel/runtime.hpp"

#include <fmt/format.h>
#include <petscsys.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <stdexcept>

#include "les/parallel/phase.hpp"

extern "C" [[gnu::weak]] void openblas_set_num_threads(int);

namespace les::parallel {
namespace {

bool under_launcher() {
  constexpr std::array kMarks{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "SLURM_STEP_ID"};
  return std::ranges::any_of(kMarks, [](const char* name) { return std::getenv(name) != nullptr; });
}

// A lone process starts six times faster when it probes no network. Under a launcher these settings would
// switch off the cluster's interconnect.
void skip_network_probes() {
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "self", 0);
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);  // lone processes would race for one folder
  setenv("HWLOC_COMPONENTS", "-gl,-opencl,-pci,-linuxio", 0);
}

}  // namespace

Runtime::Runtime(std::vector<std::string> petsc_options) : arguments_(std::move(petsc_options)) {
  if (!under_launcher()) skip_network_probes();
  // Ranks are the parallelism, and threads would make sums depend on the machine.
  if (openblas_set_num_threads != nullptr) openblas_set_num_threads(1);
  arguments_.insert(arguments_.begin(), {"les", "-no_signal_handler"});
  for (auto& argument : arguments_) pointers_.push_back(argument.data());
  pointers_.push_back(nullptr);
  int count = static_cast<int>(arguments_.size());
  char** values = pointers_.data();
  check_petsc(PetscInitialize(&count, &values, nullptr, nullptr));
  Phase::register_all();
}

Runtime::~Runtime() {
  static_cast<void>(PetscFinalize());
}

void check_petsc(int code) {
  if (code != 0) throw std::runtime_error(fmt::format("PETSc failed with error code {}", code));
}

}  // namespace les::parallel
