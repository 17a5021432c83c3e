#!/usr/bin/env bash
# Several hosts on one Linux machine: network namespaces on a switch, with no route outside.
# It needs root and iproute2. Host I of cluster NAME is called NAME-I, at 10.77.0.I.
#
#   namespaces.sh up NAME COUNT          make the hosts
#   namespaces.sh ray NAME I [FLAG...]   run a Ray node there; host 1 is the head, on port 6379
#   namespaces.sh run NAME I COMMAND...  run a command there
#   namespaces.sh kill NAME I...         SIGKILL every process of these hosts
#   namespaces.sh down NAME              kill and remove them all
#
# Hosts other than the first see the folder $HEAD_ONLY as empty, as if no file system were shared.
set -euo pipefail
self=$(realpath "$0")
if (($# < 2)); then
    sed -n '2,11s/^# \?//p' "$self" >&2
    exit 2
fi
action=$1 name=$2
shift 2

kill_hosts() {
    local pids
    while pids=$(for host in "$@"; do ip netns pids "$name-$host"; done) && [[ $pids ]]; do
        xargs kill -KILL <<< "$pids" 2> /dev/null || true
    done
}

case $action in
up)
    ip netns add "$name-switch"
    ip -n "$name-switch" link add switch up type bridge
    for host in $(seq "$1"); do
        ip netns add "$name-$host"
        ip -n "$name-switch" link add "port$host" type veth peer eth0 netns "$name-$host"
        ip -n "$name-switch" link set "port$host" master switch up
        ip -n "$name-$host" address add "10.77.0.$host/24" dev eth0
        ip -n "$name-$host" link set eth0 up
        ip -n "$name-$host" link set lo up
    done
    ;;
ray)
    exec "$self" run "$name" "$1" "${self%/*}/ray-node.sh" \
        "/tmp/$name-ray" "10.77.0.$1" 10.77.0.1:6379 "${@:2}"
    ;;
run)
    # `ip netns exec` gives the command its own mount table, so the machine's is untouched.
    exec ip netns exec "$name-$1" unshare --uts "$self" enter "$name" "$@"
    ;;
enter)
    [[ $(ip netns identify) == "$name-$1" ]] || exit 2
    hostname "$name-$1"
    if [[ $1 != 1 && ${HEAD_ONLY:-} ]]; then
        mount -t tmpfs tmpfs "$HEAD_ONLY"
    fi
    exec "${@:2}"
    ;;
kill)
    kill_hosts "$@"
    ;;
down)
    for namespace in $(ip netns list | grep -oE "^$name-([0-9]+|switch)( |$)"); do
        kill_hosts "${namespace##*-}"
        ip netns delete "$namespace"
    done
    rm -rf "/tmp/$name-ray"
    ;;
*)
    exec "$self"
    ;;
esac
