#pragma once

#include <string>
#include <vector>

/// PETSc takes options from the command line, from the environment and from files that it finds by itself.
/// Throughout, `words` are those after `--`.
namespace les::parallel {

/// The places that hold some, as in "after -- or in ./.petscrc"; empty if none does. Needs no Runtime.
std::string petsc_option_places(const std::vector<std::string>& words);

/// Tries the options now, since the first large model may be hours away. Throws InputError, naming the option
/// that PETSc cannot follow and its place. Collective over all ranks.
void check_petsc_options(const std::vector<std::string>& words);

/// Whether PETSc would take this word for an option's name, as it would -ksp_type but not -1.
bool is_petsc_option(const std::string& word);
/// The options among `words` that PETSc has not read so far, and will not as it ends. Collective over all
/// ranks.
std::vector<std::string> unused_petsc_options(const std::vector<std::string>& words);

}  // namespace les::parallel
