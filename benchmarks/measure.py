"""One solver on one instance, in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.publish import ROOT
from benchmarks.warm import OUR_LIMIT, warm_solve

#: A peer that is still in presolve this long after its limit is ended.
GRACE_SECONDS = 1.0


@dataclass(frozen=True)
class Run:
    """`seconds` is warm and in process. After a time-out it is the limit, and `weight` means nothing."""

    seconds: float
    process_seconds: float
    megabytes: float
    finished: bool
    weight: int | None = None
    proved_by: str | None = None


def run_ours(table: pa.Table, p: int | None, folder: Path) -> Run:
    """The median of up to five solves from an Arrow table; then the command on a Parquet file."""
    warm, result = warm_solve(table, p=p, time_limit=OUR_LIMIT)
    finished = result.status in ("optimal", "infeasible")
    if not finished:
        return Run(OUR_LIMIT, OUR_LIMIT, 0.0, False)
    pq.write_table(table, folder / "sets.parquet")
    command = ["packing_dist", "solve", str(folder / "sets.parquet"), "--json"]
    output, seconds, megabytes = run_module(command + ([] if p is None else ["-p", str(p)]), None)
    if json.loads(output)["weight"] != result.weight:
        raise SystemExit("The command and the function disagree.")
    return Run(warm, seconds, megabytes, True, result.weight, result.stats["proved_by"])


def run_baseline(checkout: Path, table: pa.Table, p: int | None) -> Run:
    seconds, status, weight = baseline_seconds(checkout, table, p=p)
    finished = status in ("optimal", "infeasible")
    return Run(seconds if finished else OUR_LIMIT, 0.0, 0.0, finished, weight)


def baseline_seconds(checkout: Path, table: pa.Table, **keywords: Any) -> tuple[float, str, int | None]:
    """The warm time of the version in another checkout, with its status and weight."""
    environment = {**os.environ, "PYTHONPATH": str(checkout.resolve())}
    with tempfile.TemporaryDirectory() as folder:
        pq.write_table(table, path := Path(folder, "sets.parquet"))
        command = [sys.executable, "-P", ROOT / "benchmarks" / "warm.py", path, json.dumps(keywords)]
        return tuple(json.loads(subprocess.check_output(command, env=environment)))


def save_for_peers(table: pa.Table, folder: Path) -> None:
    """Number the elements from 0, with nothing of our own readers."""
    columns = [
        column for name, column in zip(table.column_names, table.columns, strict=True) if name != "weight"
    ]
    cells = pa.concat_arrays([column.combine_chunks().cast(pa.string()) for column in columns])
    present = (cells.fill_null("").to_numpy(zero_copy_only=False) != "").reshape(len(columns), -1).T
    codes = cells.dictionary_encode().indices.fill_null(0).to_numpy().reshape(len(columns), -1).T
    offsets = np.concatenate([[0], np.cumsum(present.sum(axis=1))])
    np.savez(folder / "sets.npz", offsets=offsets, members=codes[present], weights=table["weight"].to_numpy())


def run_peer(name: str, p: int | None, limit: float, folder: Path) -> Run:
    command = ["benchmarks.peers", name, str(folder / "sets.npz"), json.dumps(p), str(limit)]
    output, seconds, megabytes = run_module(command, limit + GRACE_SECONDS)
    if not output.strip():
        return Run(limit, seconds, megabytes, False)
    answer = json.loads(output)
    return Run(answer["seconds"], seconds, megabytes, True, answer["weight"])


def run_module(arguments: list[str], limit: float | None) -> tuple[str, float, float]:
    """Output, seconds and peak megabytes (children too) of a module. A limit starts at its first line."""
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", *arguments], stdout=subprocess.PIPE, text=True, cwd=ROOT
    )
    assert process.stdout is not None
    peaks: dict[int, int] = {}
    threading.Thread(target=_watch_memory, args=(process, peaks), daemon=True).start()
    timer = threading.Timer(limit or 0, process.kill)
    if limit is not None:
        process.stdout.readline()
        timer.start()
    output = process.stdout.read()
    code = process.wait()
    timer.cancel()
    if code not in (0, 3, 4, -9):
        raise SystemExit(f"{' '.join(arguments)} failed with exit code {code}.")
    return output, time.perf_counter() - started, sum(peaks.values()) / 1e6


def _watch_memory(process: subprocess.Popen[str], peaks: dict[int, int]) -> None:
    """Linux keeps each process's high-water mark; elsewhere, sampling has to do."""
    pids, ticks = [process.pid], 0
    while process.returncode is None:
        try:
            if ticks % 10 == 9:
                pids = [process.pid, *(child.pid for child in psutil.Process(process.pid).children())]
            for pid in pids:
                peaks[pid] = max(peaks.get(pid, 0), _peak(pid))
        except (psutil.Error, OSError):
            pass
        ticks += 1
        time.sleep(0.02)


def _peak(pid: int) -> int:
    if not os.path.exists("/proc/self/status"):
        return int(psutil.Process(pid).memory_info().rss)
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) * 1024 for line in lines if line.startswith("VmHWM")), 0)
