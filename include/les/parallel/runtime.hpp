#pragma once

#include <cstdio>
#include <functional>
#include <string>
#include <vector>

namespace les::parallel {

/// Starts MPI and PETSc, and ends them. One for the life of the process.
class Runtime {
 public:
  /// PETSc prints its logs, monitors and help to `petsc_output`. Throws InputError when the launch or PETSc's
  /// options allow no start.
  explicit Runtime(std::vector<std::string> petsc_options, std::FILE* petsc_output = stdout);
  ~Runtime();
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;

 private:
  std::vector<std::string> arguments_;  // PETSc keeps pointers into these two
  std::vector<char*> pointers_;
  std::FILE* output_;
};

/// Throws, with PETSc's reason, when a PETSc call has failed.
void check_petsc(int code);

/// PETSc's reason for failing in `work`; empty if it did not. What it prints meanwhile is dropped.
std::string petsc_complaint(const std::function<void()>& work);

}  // namespace les::parallel
