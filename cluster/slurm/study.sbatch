#!/usr/bin/env bash
# Run a study on a Ray cluster that spans the allocation, and requeue until it is finished.
# With `remu` and `ray` on PATH, from the root of this repository:
#
#   sbatch --nodes 4 --cpus-per-task 32 --time 12:00:00 cluster/slurm/study.sbatch STUDY.toml [FLAG...]
#
# From anywhere else, set RAY_NODE to the path of cluster/ray-node.sh.
#SBATCH --job-name=remu
#SBATCH --ntasks-per-node=1
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
ray_node=$(realpath -e "${RAY_NODE:-cluster/ray-node.sh}")
margin=${MARGIN:-60} # seconds before the time limit by which the run has ended
most_requeues=${MOST_REQUEUES:-100}

address_of() {
    local host
    host=$(sinfo --noheader --Node --nodes "$1" --format %o | head -n 1)
    getent ahostsv4 "$host" | awk 'NR == 1 { print $1 }'
}

# The token lives only in this job's environment: never in a file or on a command line.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
restarts=${SLURM_RESTART_COUNT:-0}
scratch=/tmp/remu-$SLURM_JOB_ID-$restarts
head=$(address_of "$SLURMD_NODENAME"):$((20000 + (SLURM_JOB_ID + 101 * restarts) % 10000))
cpus=${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}

# One job step per node. They are ended by id: `ray stop` would end the user's other jobs too.
steps=()
for node in $(scontrol show hostnames "$SLURM_JOB_NODELIST"); do
    srun --nodes 1 --ntasks 1 --nodelist "$node" --cpus-per-task "$cpus" \
        "$ray_node" "$scratch" "$(address_of "$node")" "$head" --num-cpus "$cpus" > /dev/null &
    steps+=($!)
done

# The pool is sized from the nodes that are up, so give them all time to join.
timeout 300 python - "$head" "$SLURM_JOB_NUM_NODES" << 'PYTHON' || echo "Not every node has joined."
import sys, time, ray

ray.init(sys.argv[1], logging_level="ERROR")
while len(ray.nodes()) < int(sys.argv[2]):
    time.sleep(1)
PYTHON

end=$(SLURM_TIME_FORMAT=%s squeue --noheader --jobs "$SLURM_JOB_ID" --format %e)
[[ $end =~ ^[0-9]+$ ]] || end=$(date --date 'next year' +%s) # no time limit
code=0
remu run "$@" --address "$head" --max-time $((end - margin - $(date +%s))) || code=$?
kill "${steps[@]}" 2> /dev/null || true
wait

# 75 means "continue me". After `scancel` this shell is gone, so a cancelled job stays cancelled.
if ((code == 75 && restarts < most_requeues)); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
