"""Large inputs: time and memory as they grow, against pyarrow's reading alone, and on one and two workers.

python -m benchmarks.scale [--publish] [--largest 7] [--repeats 3] [--folder FOLDER]

The generated files take 2.3 GB. They stay in the folder, and the next run reuses them.
"""

import argparse
import json
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks.figures import table
from benchmarks.measure import run_module
from benchmarks.publish import ROOT, publish

PAGE = "docs/large-inputs.md"
FAMILIES = ("uniform", "hubs")
P = 10
ROWS_PER_FILE = 4_000_000
COMMAND = [sys.executable, "-m", "packing_dist"]

#: Two ways to read every column on all cores. The faster one counts. Neither holds on to what it has read.
READ = """
import concurrent.futures, glob, os, sys, time, pyarrow.parquet as pq
files, by_file = sorted(glob.glob(sys.argv[1] + "/*")), sys.argv[2] == "files"
start = time.perf_counter()
with concurrent.futures.ThreadPoolExecutor(len(os.sched_getaffinity(0)) if by_file else 1) as pool:
    sum(pool.map(lambda file: pq.ParquetFile(file).read(use_threads=not by_file).num_rows, files))
print(time.perf_counter() - start)
"""


class Run(NamedTuple):
    """Of a whole process; and `inner`, the seconds of its work without starting Python and importing."""

    seconds: float
    inner: float
    megabytes: float


def generated(
    folder: Path, family: str, power: int, format: str = "parquet", text: bool = False, q: int = 3
) -> Path:
    path = folder / f"{family}-1e{power}-q{q}-{format}{'-text' * text}"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        parts = max(10**power // ROWS_PER_FILE, 1)
        flags = ["--sets", f"1e{power}", "--parts", str(parts), "--format", format, *["--text"] * text]
        subprocess.run([*COMMAND, "generate", family, "-q", str(q), *flags, "-o", path], check=True)
    return path


def timed(command: list[Any]) -> tuple[float, str, float]:
    """Seconds, standard output and peak megabytes."""
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, printed, usage.ru_maxrss * 1024 / 1e6


def solve(path: Path) -> Run:
    flags = ["-p", str(P), "--json", "--scheduler", "threads"]
    seconds, printed, megabytes = timed([*COMMAND, "solve", path, *flags])
    return Run(seconds, sum(json.loads(printed)["stats"]["seconds"].values()), megabytes)


def read(path: Path, way: str) -> Run:
    seconds, printed, megabytes = timed([sys.executable, "-c", READ, path, way])
    return Run(seconds, float(printed), megabytes)


def growth(folder: Path, largest: int, repeats: int) -> str:
    rows = []
    for family in FAMILIES:
        for power in range(6, largest + 1):
            path = generated(folder, family, power)
            theirs = min(read(path, way) for way in ("files", "columns") for _ in range(repeats))
            runs = [solve(path) for _ in range(repeats)]
            ours = min(runs)
            rows.append(
                f"{family} | 10^{power} | {ours.seconds:.2f} ({ours.inner:.2f}) | {theirs.seconds:.2f} "
                f"({theirs.inner:.2f}) | {ours.seconds / theirs.seconds:.1f} "
                f"({ours.inner / theirs.inner:.1f}) | {max(run.megabytes for run in runs):,.0f}"
            )
    machine = f"{psutil.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    header = "family | sets | solve, s | pyarrow reads, s | ratio | solve's peak memory, MB"
    return f"{table(header, rows)}\n\nMachine: {machine}. Best of {repeats}, from the page cache."


def sources(folder: Path, largest: int, repeats: int) -> str:
    rows, power = [], min(largest, 7)
    for name, format, text in [("Parquet, text labels", "parquet", True), ("CSV", "csv", False)]:
        run = solve(generated(folder, "hubs", power, format, text))
        rows.append(f"{name} | 10^{power} | {run.seconds:.2f} | {run.megabytes:,.0f}")
    return table("hubs, as | sets | solve, s | peak memory, MB", rows)


def priced(folder: Path, largest: int, repeats: int) -> str:
    """Questions that the sieve cannot shrink. The memory includes the process that solves the LP."""
    rows, modest, tight = [], min(largest, 7), ["--memory-limit", "1GB"]
    for power, q, flags in (modest, 5, ["-p", "10", *tight]), (largest, 3, ["-p", "50"]):
        path = generated(folder, "hubs", power, q=q)
        theirs = min(read(path, way) for way in ("files", "columns") for _ in range(repeats)).seconds
        runs = (
            run_module(["packing_dist", "solve", str(path), *flags, "--json"], None) for _ in range(repeats)
        )
        printed, seconds, megabytes = min(runs, key=lambda run: run[1])
        if (result := json.loads(printed))["status"] != "optimal":
            raise SystemExit(f"{path.name} ended as {result['status']}")
        passes = f"{result['stats'].get('passes', 1)} in {result['stats']['seconds']['read']:.1f} s"
        figures = f"{seconds:.1f} | {theirs:.2f} | {seconds / theirs:.1f} | {megabytes:,.0f}"
        rows.append(f"10^{power} | {q} | `{' '.join(flags)}` | {passes} | {figures}")
    return table("hub sets | q | options | passes | solve, s | pyarrow reads, s | ratio | memory, MB", rows)


@contextmanager
def cluster(workers: int) -> Iterator[Any]:
    from distributed import Client

    with tempfile.TemporaryDirectory() as folder:
        script = [sys.executable, str(ROOT / "cluster" / "local.py")]
        start = [*script, "start", "--folder", folder, "--workers", str(workers)]
        address = subprocess.run(start, check=True, capture_output=True, text=True).stdout.strip()
        try:
            with Client(address, set_as_default=False) as client:
                yield client
        finally:
            subprocess.run([*script, "stop", "--folder", folder], check=True)


def on_workers(folder: Path, largest: int, repeats: int) -> tuple[str, str]:
    """The table of one and two workers, and the estimate that follows from it."""
    import packing_dist

    seconds, answers, peak = {}, {}, 0.0
    for workers in (1, 2):
        with cluster(workers) as client:
            packing_dist.solve(generated(folder, "hubs", 6), P, scheduler=client)
            for family in FAMILIES:
                times = []
                for _ in range(repeats):
                    start = time.perf_counter()
                    result = packing_dist.solve(generated(folder, family, largest), P, scheduler=client)
                    times.append(time.perf_counter() - start)
                    if answers.setdefault(family, result.sets) != result.sets:
                        raise SystemExit(f"{family}: other sets on {workers} workers")
                seconds[family, workers] = min(times)
            usages = client.run(resource.getrusage, resource.RUSAGE_SELF).values()
            peak = max(peak, *(usage.ru_maxrss * 1024 / 1e6 for usage in usages))
    rows, guesses = [], []
    for family in FAMILIES:
        one, two = seconds[family, 1], seconds[family, 2]
        rows.append(f"{family} | 10^{largest} | {one:.2f} | {two:.2f} | {one / two:.2f}")
        rate = 10**largest / two / 2
        size = sum(file.stat().st_size for file in generated(folder, family, largest).iterdir()) / 10**largest
        guesses.append(
            f"{family} | {rate / 1e6:.0f} | {size * 1e11 / 1e9:,.0f} | {1e11 / rate / 100:.0f} | "
            f"{100 * rate * size / 1e9:.0f} | {size * 1e11 / 2e9:.0f}"
        )
    measured = table("family | sets | one worker, s | two workers, s | gain", rows)
    header = (
        "family | measured: million sets a second and worker | files, GB | estimate, s | "
        "storage must deliver, GB/s | estimate at 2 GB/s, s"
    )
    return f"{measured}\n\nPeak memory of a worker: {peak:,.0f} MB.", table(header, guesses)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--publish", action="store_true", help=f"rewrite the figures of {PAGE}")
    parser.add_argument("--largest", type=int, choices=range(6, 11), default=8, help="a power of ten")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir(), "packing-dist-scale"))
    options = parser.parse_args()
    arguments = options.folder, options.largest, options.repeats

    def show(name: str, figures: str) -> None:
        print(figures, end="\n\n", flush=True)
        if options.publish:
            publish(PAGE, f"scale-{name}", figures)

    # Compiling is not what is measured.
    solve(generated(options.folder, "hubs", 6))
    show("growth", growth(*arguments))
    show("sources", sources(*arguments))
    show("priced", priced(*arguments))
    for name, figures in zip(("workers", "estimate"), on_workers(*arguments), strict=True):
        show(name, figures)


if __name__ == "__main__":
    main()
