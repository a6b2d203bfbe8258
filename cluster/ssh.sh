#!/usr/bin/env bash
# Run a Dask cluster with TLS on hosts that you reach by SSH, until Ctrl-C.
#
#     cluster/ssh.sh CERTIFICATES SCHEDULER_HOST WORKER_HOST...
#
# CERTIFICATES is a folder from certificates.sh, at the same absolute path on every host. Each process listens
# on the host name given here. A worker host runs a one-thread worker for each core.
#
# PYTHON   the hosts' Python that has packing-dist (python3)
# PORT     the scheduler's port (8786); its dashboard is on the next one, on its own loopback
# WORKERS  workers on each host (one a core)
# SSH      the command that logs in, with its options (ssh)
set -euo pipefail

if (($# < 3)); then
    echo "usage: ssh.sh CERTIFICATES SCHEDULER_HOST WORKER_HOST..." >&2
    exit 2
fi
certificates=$1 scheduler=$2
shift 2
port=${PORT:-8786}
read -ra login <<<"${SSH:-ssh}"
sessions=()
trap 'kill "${sessions[@]}" 2>/dev/null || true' EXIT

start() {
    local host=$1 role=$2 command
    shift 2
    printf -v command '%q ' exec "${PYTHON:-python3}" -m dask "$role" "$@" --host "${host#*@}" --protocol tls \
        --tls-ca-file "$certificates/ca.pem" --tls-cert "$certificates/$role.pem" \
        --tls-key "$certificates/$role.key"
    # With a terminal, the remote processes end when the connection does.
    "${login[@]}" -tt -o BatchMode=yes -- "$host" "$command" </dev/null &
    sessions+=($!)
}

address=tls://${scheduler#*@}:$port
start "$scheduler" scheduler --port "$port" --dashboard-address "127.0.0.1:$((port + 1))"
for host in "$@"; do
    start "$host" worker "$address" --nworkers "${WORKERS:--1}" --nthreads 1 --death-timeout 60 \
        --dashboard-address 127.0.0.1:0
done
echo "Solve with: --scheduler $address"
wait "${sessions[0]}"
