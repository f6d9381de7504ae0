#!/usr/bin/env bash
# Stability selection as a job array, with a job that merges the shards once all have ended.
# Takes the arguments of `les stability`; the array must count from 0:
#   sbatch --array=0-4 --mem-per-cpu=2G jobs/stability.sbatch data.h5 -o stable.h5
# To run only shard 3 of those 5 again, and merge: LES_SHARDS=5 sbatch --array=3 ...
# It asks for no memory, since Slurm refuses --mem beside a script's --mem-per-cpu, and the other way round.
#SBATCH --job-name=les-stability
#SBATCH --array=0-4
#SBATCH --ntasks=10
#SBATCH --time=02:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=les-stability-%A_%a.log
set -u
export LES=${LES:-$(command -v les || echo build/les)}
export LES_OUTPUT="" LES_SHARDS=${LES_SHARDS:-$SLURM_ARRAY_TASK_COUNT}
# Not SLURM_JOB_ID: for one task of an array, that names the whole array.
task=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

options=()
while [ $# -gt 0 ]; do
  case $1 in
    -o | --output) LES_OUTPUT=${2:-} && shift ;;
    --output=*) LES_OUTPUT=${1#*=} ;;
    *) options+=("$1") ;;
  esac
  shift
done
if [ -z "$LES_OUTPUT" ]; then
  echo "stability.sbatch: no output is named; add -o RESULT.h5" >&2
  exit 2
fi
mkdir -p -- "$LES_OUTPUT.parts" || exit 2

# The merge runs after failures too, so that its log names the shards that are missing.
if [ "$SLURM_ARRAY_TASK_ID" = "$SLURM_ARRAY_TASK_MIN" ] && [ "${SLURM_RESTART_COUNT:-0}" = 0 ]; then
  memory=${SLURM_MEM_PER_CPU:+--mem-per-cpu=$SLURM_MEM_PER_CPU}
  [ -z "${SLURM_MEM_PER_NODE:-}" ] || memory=--mem=$SLURM_MEM_PER_NODE
  # shellcheck disable=SC2016  # the merge job expands these
  sbatch --job-name=les-merge --output="les-stability-$SLURM_ARRAY_JOB_ID-merge.log" --export=ALL \
    --dependency="afterany:$SLURM_ARRAY_JOB_ID" --ntasks=1 --time=00:20:00 ${memory:+"$memory"} \
    --partition="$SLURM_JOB_PARTITION" ${SLURM_JOB_ACCOUNT:+"--account=$SLURM_JOB_ACCOUNT"} \
    --wrap='exec "$LES" merge "$LES_OUTPUT".parts/*-of-"$LES_SHARDS".h5 -o "$LES_OUTPUT"'
fi

# A part from an earlier submission must not be merged if this one fails.
part=$LES_OUTPUT.parts/$SLURM_ARRAY_TASK_ID-of-$LES_SHARDS.h5
[ ! -e "$part" ] || mv -f -- "$part" "$part.earlier" || exit 2

srun --mpi="${SLURM_MPI_TYPE:-pmix}" "$LES" stability --resume --shard "$SLURM_ARRAY_TASK_ID/$LES_SHARDS" \
  -o "$part" "${options[@]}"
status=$?
[ ! -e "$part" ] || rm -f -- "$part.earlier"
if [ $status = 75 ] && [ "$(squeue --noheader --jobs="$task" --format=%T)" = RUNNING ]; then
  scontrol requeue "$task"
fi
exit $status
