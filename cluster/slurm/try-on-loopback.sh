#!/usr/bin/env bash
# Try study.sbatch on a throwaway two-node Slurm, in a network namespace that has only loopback.
# It needs root, `remu` on PATH, and Debian's slurmctld, slurmd, slurm-client and munge.
# The α-pinene study is slowed so that it outlasts a one-minute job. It takes some four minutes,
# two of them Slurm's own wait after a requeue.
set -euo pipefail
if [[ $$ != 1 ]]; then # as process 1 of its own namespace, it takes every daemon with it on exit
    exec unshare --net --pid --fork --kill-child --mount-proc "$0"
fi
cd "$(dirname "$0")/../.."
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, the resolver believes there is no IPv4
work=$(mktemp -d)
chmod 755 "$work"
echo "Working in $work"

export SLURM_CONF=$work/slurm.conf
cat > "$SLURM_CONF" << CONF
ClusterName=trial
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket
CommunicationParameters=NoCtldInAddrAny
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool-%n
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd-%n.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd-%n.log
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
MpiDefault=none
NodeName=a NodeHostname=$(hostname -s) NodeAddr=127.0.0.2 Port=17001 CPUs=2
NodeName=b NodeHostname=$(hostname -s) NodeAddr=127.0.0.3 Port=17002 CPUs=2
PartitionName=all Nodes=a,b Default=YES State=UP
CONF
mkdir "$work"/{state,spool-a,spool-b}
mungekey --create --keyfile "$work/munge.key"
munged --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --log-file "$work/munge.log" --seed-file "$work/munge.seed"
slurmctld
slurmd -N a
slurmd -N b

cp -r examples/pinene "$work/pinene"
sed -i '$a\    __import__("time").sleep(3)' "$work/pinene/simulate.py"
job=$(MARGIN=10 sbatch --parsable --nodes 2 --cpus-per-task 2 --time 1 --output "$work/job.log" \
    cluster/slurm/study.sbatch "$work/pinene/study.toml" --store "$work/run")
for _ in $(seq 300); do
    [[ $(squeue --noheader --jobs "$job") ]] || break
    sleep 5
done

grep -v ' best ' "$work/job.log"
report=$(scontrol show job "$job")
grep -E 'JobState|Restarts' <<< "$report"
[[ $report == *JobState=COMPLETED* && $report != *Restarts=0* ]]
remu status "$work/run" | grep 'Best sum of squares: 19.872'
rm -rf "$work" "/tmp/remu-$job"-*
