#!/usr/bin/env bash
# One wide fit, shared by the ranks of several nodes. Takes the arguments of `les fit`:
#   sbatch --nodes=8 --mem=0 jobs/fit.sbatch wide.h5 --search guided -o fit.h5
# It asks for no memory, since Slurm refuses --mem beside a script's --mem-per-cpu, and the other way round.
#SBATCH --job-name=les-fit
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=16
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=les-fit-%j.log
set -u
les=${LES:-$(command -v les || echo build/les)}

srun --mpi="${SLURM_MPI_TYPE:-pmix}" "$les" fit --resume "$@"
status=$?
# 75: the time limit is near and new work is saved. A cancelled job also ends so, but is no longer running.
if [ $status = 75 ] && [ "$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%T)" = RUNNING ]; then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit $status
