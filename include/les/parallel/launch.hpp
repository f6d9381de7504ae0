#pragma once

/// How this process was started, as its environment tells: alone, by mpirun, or by Slurm's srun.
namespace les::parallel {

/// Before MPI starts. Lets a process that no launcher connects to others start alone, and quickly. Throws
/// InputError if it is one of several tasks that Open MPI will not be able to connect.
void prepare_launch();

/// After MPI has started. Throws InputError if it left one of several tasks alone, since each would then do
/// all the work and write the same output.
void check_launch(int world_size);

}  // namespace les::parallel
