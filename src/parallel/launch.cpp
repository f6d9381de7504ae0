#include "les/parallel/launch.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <mpi.h>
#include <unistd.h>

#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

#include "les/parallel/error.hpp"

namespace les::parallel {
namespace {

// Other MPIs can be linked to Slurm's own library, which needs no mark in the environment.
#ifdef OPEN_MPI
constexpr bool kIsOpenMpi = true;
#else
constexpr bool kIsOpenMpi = false;
#endif

bool is_set(const char* variable) {
  return std::getenv(variable) != nullptr;
}

long number_in(const char* variable) {
  const char* text = std::getenv(variable);
  return text != nullptr ? std::strtol(text, nullptr, 10) : 0;
}

// `srun --pty bash` gives the terminal to task 0, whatever the number of tasks. A later srun inherits the
// port, but then this process is a task itself, or all but one of its kind have another number.
bool is_in_slurm_shell() {
  return is_set("SLURM_PTY_PORT") && number_in("SLURM_PROCID") == 0 &&
         number_in("SLURM_TASK_PID") != getpid();
}

// Where PMIx is the site's default, that shell is itself a rank, of a job whose other ranks will never call.
// The tasks of a later srun have no terminal, and an mpirun has a namespace of its own.
bool inherits_rank_of_shell() {
  const char* name = std::getenv("PMIX_NAMESPACE");
  if (!is_in_slurm_shell() || name == nullptr || !std::string_view(name).starts_with("slurm.")) return false;
  const int terminal = open("/dev/tty", O_RDONLY | O_CLOEXEC);
  if (terminal >= 0) close(terminal);
  return terminal >= 0;
}

void unset_all(std::string_view prefix) {
  std::vector<std::string> names;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view setting(*entry);
    if (setting.starts_with(prefix)) names.emplace_back(setting.substr(0, setting.find('=')));
  }
  for (const std::string& name : names) unsetenv(name.c_str());
}

// The nearest launcher counts: the ranks of an mpirun also inherit the variables of the step that it runs in.
long tasks_launched() {
  if (is_set("OMPI_COMM_WORLD_SIZE")) return number_in("OMPI_COMM_WORLD_SIZE");
  if (is_set("PMI_SIZE")) return number_in("PMI_SIZE");
  return is_in_slurm_shell() ? 1 : number_in("SLURM_STEP_NUM_TASKS");
}

void refuse_several_tasks() {
  if (tasks_launched() <= 1) return;
  throw InputError(fmt::format(
      "this is one of {} tasks that MPI cannot connect, so each would do the whole job; start them with "
      "`srun --mpi=pmix`, or with the mpirun of the MPI that les was built with",
      tasks_launched()));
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

void prepare_launch() {
  if (is_set("OMPI_COMM_WORLD_SIZE") || is_set("PMI_RANK")) return;
  if (inherits_rank_of_shell()) unset_all("PMIX_");
  if (is_set("PMIX_RANK") || (!kIsOpenMpi && tasks_launched() > 1)) return;
  refuse_several_tasks();
  unsetenv("SLURM_STEP_ID");  // else Open MPI 4 looks for srun's PMI server, and aborts
  skip_network_probes();
}

void check_launch(int world_size) {
  if (world_size == 1) refuse_several_tasks();
}

}  // namespace les::parallel
