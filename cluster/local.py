#!/usr/bin/env python3
"""Start or stop a Dask scheduler and its workers on this machine. They listen on loopback only.

    python cluster/local.py start --workers 4
    packing-dist solve sets.parquet -p 10 --scheduler runs/cluster/scheduler.json
    python cluster/local.py stop

Run it with the Python that has packing-dist. Options after `--` go to `dask worker`.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

FORMAT_VERSION = 1
HOST = "127.0.0.1"
START_SECONDS = 120
STOP_SECONDS = 5


class Cluster:
    """The processes that a folder records, with their logs and the scheduler file."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.record = self.folder / "processes.json"
        self.scheduler_file = self.folder / "scheduler.json"
        self.started: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, workers: int, threads: int, port: int, tls: Path | None, extra: list[str]) -> str:
        common = ["--host", HOST, "--dashboard-address", f"{HOST}:0"]
        common += ["--scheduler-file", str(self.scheduler_file), "--protocol", "tls" if tls else "tcp"]
        self.scheduler_file.unlink(missing_ok=True)
        self.launch("scheduler", ["scheduler", "--port", str(port), *common, *tls_flags(tls, "scheduler")])
        common += ["--nthreads", str(threads), "--local-directory", str(self.folder / "scratch")]
        common += ["--memory-limit", str(psutil.virtual_memory().total // max(workers, 1))]
        for name in (f"worker-{i}" for i in range(workers)):
            self.launch(name, ["worker", "--name", name, *common, *tls_flags(tls, "worker"), *extra])
        return self.wait_until_ready(workers, tls)

    def launch(self, name: str, arguments: list[str]) -> None:
        with open(self.folder / f"{name}.log", "wb") as log:
            self.started[name] = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        processes = {name: process.pid for name, process in self.started.items()}
        self.record.write_text(json.dumps({"format_version": FORMAT_VERSION, "processes": processes}))

    def wait_until_ready(self, workers: int, tls: Path | None) -> str:
        from distributed import Client, Security

        deadline = time.monotonic() + START_SECONDS

        def pause() -> None:
            for name, process in self.started.items():
                if process.poll() is not None:
                    sys.exit(f"The {name} ended at once. See {self.folder / name}.log.")
            if time.monotonic() > deadline:
                sys.exit(f"The cluster did not start in {START_SECONDS} s. See the logs in {self.folder}.")
            time.sleep(0.05)

        while not (self.scheduler_file.exists() and self.scheduler_file.read_text().endswith("}")):
            pause()
        security = tls and Security(
            tls_ca_file=str(tls / "ca.pem"),
            tls_client_cert=str(tls / "client.pem"),
            tls_client_key=str(tls / "client.key"),
        )
        address = json.loads(self.scheduler_file.read_text())["address"]
        with Client(address, security=security) as client:
            while len(client.nthreads()) < workers:
                pause()
            print(f"Scheduler file: {self.scheduler_file}", file=sys.stderr)
            print(f"Dashboard: {client.dashboard_link}", file=sys.stderr)
        return address

    def running(self) -> list[psutil.Process]:
        """The recorded processes that still live. A number may have gone to another program since."""
        if not self.record.exists():
            return []
        record = json.loads(self.record.read_text())
        if record["format_version"] > FORMAT_VERSION:
            sys.exit(f"{self.record} was written by a newer version of this script.")
        found = []
        for pid in record["processes"].values():
            with suppress(psutil.Error):
                if str(self.scheduler_file) in psutil.Process(pid).cmdline():
                    found.append(psutil.Process(pid))
        return found

    def stop(self) -> None:
        parents = self.running()
        everyone = list(parents)
        for process in reversed(parents):
            with suppress(psutil.NoSuchProcess):
                everyone += process.children(recursive=True)
                process.terminate()
        deadline = time.monotonic() + STOP_SECONDS
        while any(map(lives, everyone)) and time.monotonic() < deadline:
            time.sleep(0.05)
        for process in everyone:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.record.unlink(missing_ok=True)
        self.scheduler_file.unlink(missing_ok=True)


def lives(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def tls_flags(folder: Path | None, role: str) -> list[str]:
    if folder is None:
        return []
    files = {"--tls-ca-file": "ca.pem", "--tls-cert": f"{role}.pem", "--tls-key": f"{role}.key"}
    for name in files.values():
        if not (folder / name).is_file():
            sys.exit(f"There is no {folder / name}. cluster/certificates.sh makes the certificates.")
    return [f"{flag}={folder.resolve() / name}" for flag, name in files.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("action", choices=["start", "stop"])
    parser.add_argument("--folder", type=Path, default=Path("runs/cluster"), help="default: runs/cluster")
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="default: one a core")
    parser.add_argument("--threads", type=int, default=1, help="of each worker; default: 1")
    parser.add_argument("--port", type=int, default=0, help="the scheduler's; default: any free one")
    parser.add_argument("--tls", type=Path, metavar="FOLDER", help="from cluster/certificates.sh")
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    options = parser.parse_args(sys.argv[1:split])
    if options.workers < 0 or options.threads < 1:
        parser.error("--workers must be 0 or more, and --threads 1 or more")

    cluster = Cluster(options.folder)
    if options.action == "stop":
        if not cluster.running():
            print(f"No cluster is running in {cluster.folder}.", file=sys.stderr)
        cluster.stop()
        return
    if cluster.running():
        sys.exit(f"A cluster is already running in {cluster.folder}. Stop it, or give another --folder.")
    cluster.folder.mkdir(parents=True, exist_ok=True)
    try:
        print(
            cluster.start(options.workers, options.threads, options.port, options.tls, sys.argv[split + 1 :])
        )
    except BaseException:
        cluster.stop()
        raise


if __name__ == "__main__":
    main()
