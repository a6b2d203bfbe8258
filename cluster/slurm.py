#!/usr/bin/env python3
"""Run a scheduler here and its workers as SLURM jobs, with TLS, until Ctrl-C. Needs dask-jobqueue.

    cluster/certificates.sh ~/certificates
    export DASK_CONFIG=~/certificates/dask.yaml
    python cluster/slurm.py --interface ib0 --queue compute --jobs 10 &
    packing-dist solve parts/ -p 10 --scheduler runs/slurm/scheduler.json

The nodes must see the certificates, this Python and the folder at the same paths. Further settings, such as
the account, go under `jobqueue.slurm` in Dask's configuration.
"""

import argparse
import signal
import sys
from contextlib import suppress
from pathlib import Path

import dask.config
from dask_jobqueue import SLURMCluster
from distributed import Security


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--interface", required=True, help="the network to listen on, such as ib0")
    parser.add_argument("--queue", help="the partition; default: SLURM's")
    parser.add_argument("--jobs", type=int, default=1, help="default: 1")
    parser.add_argument("--cores", type=int, default=16, help="of a job, with a worker on each; default: 16")
    parser.add_argument("--minutes", type=int, default=60, help="a job's wall time; default: 60")
    parser.add_argument("--folder", type=Path, default=Path("runs/slurm"), help="default: runs/slurm")
    options = parser.parse_args()
    if options.minutes < 10 or options.jobs < 1 or options.cores < 1:
        parser.error("--minutes must be 10 or more, and --jobs and --cores 1 or more")
    if not dask.config.get("distributed.comm.tls.ca-file", None):
        sys.exit("Set DASK_CONFIG to the dask.yaml that cluster/certificates.sh wrote.")

    options.folder.mkdir(parents=True, exist_ok=True)
    scheduler_file = options.folder / "scheduler.json"
    with SLURMCluster(
        queue=options.queue,
        cores=options.cores,
        processes=options.cores,
        memory=f"{2 * options.cores}GB",
        walltime=str(options.minutes),
        interface=options.interface,
        protocol="tls://",
        security=Security(),
        log_directory=str(options.folder),
        scheduler_options={"dashboard_address": "127.0.0.1:0", "scheduler_file": str(scheduler_file)},
        # Workers hand over their results and leave, at different moments, before SLURM would kill them.
        worker_extra_args=[
            f"--lifetime={options.minutes - 4}m",
            "--lifetime-stagger=2m",
            "--dashboard-address=127.0.0.1:0",
        ],
    ) as cluster:
        # Unlike `scale`, this replaces the jobs whose time is up.
        cluster.adapt(minimum_jobs=options.jobs, maximum_jobs=options.jobs)
        print(f"Solve with: --scheduler {scheduler_file}\nDashboard: {cluster.dashboard_link}", flush=True)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            while True:
                signal.pause()


if __name__ == "__main__":
    main()
