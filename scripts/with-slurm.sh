#!/usr/bin/env bash
# Run a command beside a private one-node SLURM cluster, which lives only as long as the command.
# Needs root and Debian's slurm-wlm and munge. The machine's own configuration is not touched.
# usage: with-slurm.sh COMMAND...
set -euo pipefail
PATH=$PATH:/usr/sbin
for program in munged slurmctld slurmd sbatch; do
    command -v $program >/dev/null || { echo "$program is missing: install slurm-wlm and munge" >&2; exit 1; }
done

cluster=$(mktemp -d)
chmod 755 "$cluster"
daemons=()
stop() {
    timeout 10 scancel --me --quiet 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$cluster"
}
export SLURM_CONF=$cluster/slurm.conf ECGRISK_TEST_CLUSTER=1
trap stop EXIT

read -r controller_port node_port < <(python3 -c '
import socket
sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(each.getsockname()[1] for each in sockets))')

cat >"$SLURM_CONF" <<CONF
ClusterName=ecgrisk
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
SlurmUser=root
AuthInfo=socket=$cluster/munge.socket
StateSaveLocation=$cluster/state
SlurmdSpoolDir=$cluster/spool
SlurmctldPidFile=$cluster/slurmctld.pid
SlurmdPidFile=$cluster/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=trial Nodes=node Default=YES State=UP
CONF
mkdir "$cluster/state" "$cluster/spool"
mungekey --create --keyfile="$cluster/munge.key"
munged --foreground --force --key-file="$cluster/munge.key" --socket="$cluster/munge.socket" \
    --pid-file="$cluster/munge.pid" --seed-file="$cluster/munge.seed" >"$cluster/munge.log" 2>&1 &
daemons+=($!)
for _ in $(seq 50); do [ -S "$cluster/munge.socket" ] && break; sleep 0.1; done
slurmctld -D >"$cluster/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N node >"$cluster/slurmd.log" 2>&1 &
daemons+=($!)

for attempt in $(seq 60); do
    [ "$(sinfo --noheader --format=%t 2>/dev/null)" = idle ] && break
    [ "$attempt" -lt 60 ] || { tail -n 20 "$cluster"/*.log >&2; echo "SLURM did not start" >&2; exit 1; }
    sleep 0.5
done
"$@"
