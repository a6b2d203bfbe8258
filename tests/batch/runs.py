"""Small instances with known answers, and ways to disturb and inspect a run."""

import itertools
import json
import os
import random
import subprocess
from contextlib import contextmanager
from pathlib import Path

import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from packing_dist import solve
from packing_dist.batch.store.folder import RunFolder
from packing_dist.batch.store.status import read_status
from tests.clusters import eventually
from tests.support import COMMAND, ROOT


def write_instances(folder, names):
    """A different instance for each name, of 12 triples."""
    for name in names:
        rng = random.Random(name)
        triples = rng.sample(list(itertools.combinations("abcdefghi", 3)), 12)
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("x,y,z,weight\n" + "".join(f"{','.join(t)},{rng.randint(1, 9)}\n" for t in triples))
    return folder


def numbered(count):
    return [f"{i:03d}.csv" for i in range(count)]


def results(run):
    return pq.read_table(Path(run) / "results.parquet").to_pylist()


def stored(run):
    """Every row that was ever saved."""
    folder = RunFolder(run)
    parts = [folder.read_part(name).replace_schema_metadata() for name in folder.parts()]
    return pa.concat_tables(parts).to_pylist() if parts else []


def status(run):
    return read_status(RunFolder(run)).to_dict()


def assert_solved(rows, inputs, p):
    """The rows are what `solve` gives for each file of `inputs`, once and in order."""
    assert [row["instance"] for row in rows] == sorted(path.name for path in inputs.iterdir())
    for row in rows:
        alone = solve(inputs / row["instance"], p, scheduler="sync").to_dict()
        assert (row["status"], row["weight"], json.loads(row["sets"])) == (
            alone["status"],
            alone["weight"],
            alone["sets"],
        )


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Faults:
    """The other end of faults/sitecustomize.py."""

    def __init__(self, folder):
        folder.mkdir()
        self.gate, self.log = folder / "gate", folder / "opened"
        self.gate.touch()
        self.log.touch()
        path = os.pathsep.join([str(Path(__file__).parent / "faults"), str(ROOT)])
        self.env = {**os.environ, "FAULTS": str(folder), "PYTHONPATH": path}

    def opened(self):
        return [line.split() for line in self.log.read_text().splitlines()]

    def stalled(self):
        """Wait for a worker process to stall, and return its id and its parent's."""
        found = eventually(lambda: [ids for name, *ids in self.opened() if name.startswith("stall")], 120)
        return [int(pid) for pid in found[-1]]

    @contextmanager
    def launch(self, *arguments, **env):
        command = [*COMMAND, "batch", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with subprocess.Popen(command, env={**self.env, **env}, **pipes) as launcher:
            try:
                yield launcher
            finally:
                launcher.kill()

    def run(self, *arguments, **env):
        with self.launch(*arguments, **env) as launcher:
            output = launcher.communicate(timeout=200)[0]
        return launcher.returncode, output
