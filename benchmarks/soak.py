"""A detached batch on a local cluster whose workers are retired, terminated, killed and added at random.

python -m benchmarks.soak [--seed N] [--instances N] [--events N] [--publish]

Each instance must be saved once, with the weight that brute force finds.
"""

import argparse
import itertools
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from distributed import Client

from benchmarks.publish import publish
from packing_dist import solve_many
from packing_dist.batch.store.folder import RunFolder
from packing_dist.batch.store.status import read_status

TRIPLES = np.array(list(itertools.combinations(range(7), 3)))
WORKERS = 2
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
#: The run fails if no row is saved for so long.
STALL_SECONDS = 180


class Cluster:
    """A scheduler, and workers by name. They have no nanny, so one that ends stays away."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.file = folder, folder / "scheduler.json"
        self.started: dict[str, subprocess.Popen[bytes]] = {}
        self.in_service: list[str] = []
        self._start("scheduler", "scheduler", "--port", "0")

    def _start(self, name: str, *arguments: str) -> None:
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", str(self.file)]
        with open(self.folder / f"{name}.log", "wb") as log:
            self.started[name] = subprocess.Popen(command, stdout=log, stderr=log)

    def add(self) -> None:
        name = f"worker-{len(self.started)}"
        self._start(name, "worker", "--name", name, "--nthreads", "1", "--no-nanny")
        self.in_service.append(name)

    def end(self, name: str, how: str, client: Client) -> bool:
        """False if Dask calls a retirement off, because no other worker could take the results."""
        if how != "retired":
            (self.started[name].terminate if how == "terminated" else self.started[name].kill)()
        elif not client.retire_workers(names=[name], close_workers=True):
            return False
        self.in_service.remove(name)
        return True

    def stop(self) -> None:
        for process in self.started.values():
            process.kill()
            process.wait()


def roles(dask_scheduler: object) -> dict[str, bool]:
    """For each worker that the scheduler has, whether it leads the run."""
    return {each.name: bool(each.long_running) for each in dask_scheduler.workers.values()}  # type: ignore


def disturb(cluster: Cluster, client: Client, rng: random.Random) -> str | None:
    """End one worker, the leader half of the time, and start others. Says what happened."""
    leads = {
        name: role for name, role in client.run_on_scheduler(roles).items() if name in cluster.in_service
    }
    if not leads:
        return None
    name = max(leads, key=leads.__getitem__) if rng.random() < 0.5 else rng.choice(sorted(leads))
    if not cluster.end(name, how := rng.choice(["retired", "terminated", "killed"]), client):
        return None
    for _ in range(
        max(WORKERS - len(cluster.in_service) + rng.choice([-1, 0, 0, 1]), not cluster.in_service)
    ):
        cluster.add()
    return f"{how}{' leader' * leads[name]}"


def night(cluster: Cluster, table: pa.Table, events: int, rng: random.Random) -> Counter[str]:
    """Events fall at random counts of saved rows, so that a fast machine sees as many as a slow one."""
    folder, happened = RunFolder(cluster.folder / "run"), Counter[str]()
    with Client(scheduler_file=str(cluster.file), timeout=120, set_as_default=False) as client:
        client.wait_for_workers(WORKERS)
        # --top gives each group a solve of its own. In one compiled call, all would be done in a second.
        solve_many(table, 2, top=1, group_by="event", out=folder.place, scheduler=client, detach=True)
        due = sorted(rng.uniform(0, 0.6) for _ in range(events))
        done, progressed = 0, time.monotonic()
        while (tally := read_status(folder)).state != "finished":
            if tally.done != done:
                done, progressed = tally.done, time.monotonic()
            if tally.state == "stopped" or time.monotonic() - progressed > STALL_SECONDS:
                raise SystemExit(f"The run is {tally.state} at {tally}: {tally.message}")
            if due and done > due[0] * tally.total and (event := disturb(cluster, client, rng)):
                happened[event] += 1
                print(f"{event} at {done:,}", flush=True)
                del due[0]
            time.sleep(rng.uniform(0.1, 0.5))
    if due:
        raise SystemExit(f"The run ended before {len(due)} of the events. Give more --instances.")
    return happened


def check(folder: RunFolder, weights: np.ndarray) -> None:
    apart = [
        (i, j) for i, j in itertools.combinations(range(len(TRIPLES)), 2) if len({*TRIPLES[[i, j]].flat}) == 6
    ]
    best = weights[:, apart].sum(axis=2).max(axis=1)
    results = pq.read_table(folder.path("results.parquet")).to_pydict()
    saved = sum(len(folder.read_part(name) or ()) for name in folder.parts())
    if results["instance"] != list(map(str, range(len(best)))) or saved != len(best):
        raise SystemExit(
            f"Of {len(best):,} instances, {saved:,} were saved and {len(results['p']):,} listed."
        )
    chosen = [sum(weights.flat[each["row"]] for each in json.loads(sets)) for sets in results["sets"]]
    if set(results["status"]) != {"optimal"} or not results["weight"] == chosen == best.tolist():
        raise SystemExit("Some instances lack the right weight.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--instances", type=int, default=20_000)
    parser.add_argument("--events", type=int, default=36, help="how many workers are ended")
    parser.add_argument("--publish", action="store_true", help="rewrite the line in docs/batches.md")
    options = parser.parse_args()
    weights = np.random.default_rng(options.seed).integers(1, 1001, (options.instances, len(TRIPLES)))
    a, b, c = np.tile(TRIPLES.T, options.instances)
    events = np.repeat(np.arange(options.instances), len(TRIPLES))
    table = pa.table({"event": events, "a": a, "b": b, "c": c, "weight": weights.ravel()})
    with tempfile.TemporaryDirectory(prefix="packing-dist-", ignore_cleanup_errors=True) as scratch:
        cluster = Cluster(Path(scratch))
        try:
            for _ in range(WORKERS):
                cluster.add()
            happened = night(cluster, table, options.events, random.Random(options.seed))
        finally:
            cluster.stop()
        check(RunFolder(Path(scratch, "run")), weights)
    ways = [
        f"{happened[how] + happened[f'{how} leader']} {how}" for how in ("retired", "terminated", "killed")
    ]
    leaders = sum(count for event, count in happened.items() if event.endswith("leader"))
    added = len(cluster.started) - 1 - WORKERS
    summary = (
        f"With seed {options.seed}, workers were {', '.join(ways)} and {added} added, "
        f"and {leaders} of those that went led the run.\n"
        f"All {options.instances:,} instances were saved once, with the right weight."
    )
    print(summary)
    if options.publish:
        publish("docs/batches.md", "soak", summary)


if __name__ == "__main__":
    main()
