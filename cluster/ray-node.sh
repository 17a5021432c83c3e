#!/usr/bin/env bash
# Run one Ray node in the foreground, with a token, and without usage reports or metadata requests.
#
#   RAY_AUTH_TOKEN=... ray-node.sh FOLDER THIS_IP HEAD_IP:PORT [more flags for `ray start`]
#
# The node whose IP is HEAD_IP is the head. FOLDER is scratch space on this node's own disk; Ray's
# socket paths need it to be at most 43 characters long.
set -euo pipefail
folder=$1 ip=$2 head=$3
shift 3
: "${RAY_AUTH_TOKEN:?must hold one secret for all nodes}"

# The presence of this file in HOME stops Ray asking cloud metadata addresses where it is.
# Simulations get the real HOME back.
(umask 077 && mkdir -p "$folder")
[[ -O $folder && ! -L $folder ]] || { echo "$folder belongs to someone else" >&2 && exit 1; }
echo '{}' > "$folder/ray_bootstrap_config.yaml"
export PYTHONUSERBASE=${PYTHONUSERBASE:-$HOME/.local}
export HOME=$folder RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled:
export RAY_worker_niceness=0 RAY_memory_monitor_refresh_ms=0

if [[ $ip == "${head%:*}" ]]; then
    role=(--head --port "${head##*:}" --temp-dir "$folder" --include-dashboard false)
else
    role=(--address "$head")
fi
# Free ports, not Ray's fixed range, so that several jobs can share a host.
exec ray start --block "${role[@]}" --node-ip-address "$ip" --min-worker-port 0 --max-worker-port 0 "$@"
