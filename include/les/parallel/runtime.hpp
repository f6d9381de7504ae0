#pragma once

#include <string>
#include <vector>

namespace les::parallel {

/// Starts MPI and PETSc, and ends them. One for the life of the process.
class Runtime {
 public:
  explicit Runtime(std::vector<std::string> petsc_options);
  ~Runtime();
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;

 private:
  std::vector<std::string> arguments_;  // PETSc keeps pointers into these two
  std::vector<char*> pointers_;
};

/// Throws when a PETSc call has failed.
void check_petsc(int code);

}  // namespace les::parallel
