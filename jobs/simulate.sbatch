#!/usr/bin/env bash
# The simulation study, as one farm. Takes the arguments of `les simulate`:
#   sbatch --ntasks=64 --mem-per-cpu=1G jobs/simulate.sbatch -o table1.h5
# It asks for no memory, since Slurm refuses --mem beside a script's --mem-per-cpu, and the other way round.
#SBATCH --job-name=les-simulate
#SBATCH --ntasks=32
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=les-simulate-%j.log
set -u
les=${LES:-$(command -v les || echo build/les)}

srun --mpi="${SLURM_MPI_TYPE:-pmix}" "$les" simulate --resume "$@"
status=$?
# Requeue when new work was saved for the time limit, but not when the job was cancelled.
if [ $status = 75 ] && [ "$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%T)" = RUNNING ]; then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit $status
