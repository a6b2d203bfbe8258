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
import getpass
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import dask.config
from dask_jobqueue import SLURMCluster
from distributed import Security

LOOK_SECONDS = 10
#: Workers leave about this long before their job's time is up, or at 60% of a short one.
MARGIN_SECONDS = 240


def keep_jobs(cluster: SLURMCluster, count: int) -> None:
    """Submit a job in place of each that has ended.

    dask-jobqueue's `adapt` does not notice the end of a job that has several workers, so SLURM is asked.
    """
    submitted = {name: str(job.job_id) for name, job in dict(cluster.workers).items()}
    command = ["squeue", "--noheader", "--format=%A", "--user", getpass.getuser()]
    queue = subprocess.run(command, capture_output=True, text=True)
    if queue.returncode:  # A busy controller does not answer, which says nothing about the jobs.
        return print(f"squeue failed: {queue.stderr.strip()}", file=sys.stderr)
    if ended := [name for name, job in submitted.items() if job not in queue.stdout.split()]:
        cluster.sync(cluster.scale_down, ended)
    cluster.scale(jobs=count)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--interface", required=True, help="the network to listen on, such as ib0")
    parser.add_argument("--queue", help="the partition; default: SLURM's")
    parser.add_argument("--jobs", type=int, default=1, help="default: 1")
    parser.add_argument("--cores", type=int, default=16, help="of a job, with a worker on each; default: 16")
    parser.add_argument("--minutes", type=int, default=60, help="a job's wall time; default: 60")
    parser.add_argument("--folder", type=Path, default=Path("runs/slurm"), help="default: runs/slurm")
    options = parser.parse_args()
    if min(options.minutes, options.jobs, options.cores) < 1:
        parser.error("--minutes, --jobs and --cores must be 1 or more")
    if not dask.config.get("distributed.comm.tls.ca-file", None):
        sys.exit("Set DASK_CONFIG to the dask.yaml that cluster/certificates.sh wrote.")

    options.folder.mkdir(parents=True, exist_ok=True)
    scheduler_file = options.folder / "scheduler.json"
    margin = min(MARGIN_SECONDS, 24 * options.minutes)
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
            f"--lifetime={60 * options.minutes - margin}s",
            f"--lifetime-stagger={margin // 2}s",
            "--dashboard-address=127.0.0.1:0",
        ],
    ) as cluster:
        cluster.scale(jobs=options.jobs)
        print(f"Solve with: --scheduler {scheduler_file}\nDashboard: {cluster.dashboard_link}", flush=True)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            while True:
                time.sleep(LOOK_SECONDS)
                keep_jobs(cluster, options.jobs)


if __name__ == "__main__":
    main()
