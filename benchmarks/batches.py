"""Rates and memory of `packing-dist batch`, timed as whole commands, beside a HiGHS loop on the same cores.

python -m benchmarks.batches [--quick] [--publish]
"""

import argparse
import compileall
import itertools
import multiprocessing
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import highspy
import numpy as np
import psutil
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks.publish import ROOT, publish
from packing_dist.core.compiled import compile_all

CORES = 2
GROUPS, FILES, HIGHS_SAMPLE = 50_000, 2_000, 400
TRIPLES = np.array(list(itertools.combinations(range(10), 3)))


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    weights: np.ndarray


def weights_of(count: int, floats: bool = False) -> Iterator[np.ndarray]:
    """A row of weights for each instance, in chunks. A smaller count gives the first of the same rows."""
    random = np.random.default_rng(0)
    for start in range(0, count, 5_000):
        shape = (min(5_000, count - start), len(TRIPLES))
        yield random.random(shape) * 1000 if floats else random.integers(1, 1001, shape)


def table_of(weights: np.ndarray, first: int) -> pa.Table:
    events = np.repeat(np.arange(first, first + len(weights)), len(TRIPLES))
    a, b, c = np.tile(TRIPLES.T, len(weights))
    return pa.table({"event": events, "a": a, "b": b, "c": c, "weight": weights.ravel()})


def write_groups(path: Path, count: int, floats: bool) -> None:
    schema = table_of(next(weights_of(1, floats)), 0).schema
    with (pq.ParquetWriter if path.suffix == ".parquet" else pyarrow.csv.CSVWriter)(path, schema) as writer:
        first = 0
        for weights in weights_of(count, floats):
            writer.write_table(table_of(weights, first))
            first += len(weights)


def write_files(folder: Path, count: int) -> None:
    folder.mkdir()
    for i, weights in enumerate(itertools.chain.from_iterable(weights_of(count))):
        pyarrow.csv.write_csv(table_of(weights[None], i).drop_columns("event"), folder / f"{i:06d}.csv")


def run_batch(source: Path, *options: str) -> Measured:
    """The memory is the launcher's peak resident set, sampled 50 times a second."""
    out = source.with_name(source.name + ".run")
    command = [sys.executable, "-m", "packing_dist", "batch", source, "--out", out, "-p", "2", *options]
    command += ["--workers", str(CORES)]
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as launcher:
        while launcher.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, launcher.memory_info().rss)
            time.sleep(0.02)
    seconds = time.perf_counter() - started
    results = pq.read_table(out / "results.parquet", columns=["status", "weight"])
    if results["status"].unique().to_pylist() != ["optimal"]:
        raise SystemExit(f"Not every instance of {source.name} ended optimal.")
    return Measured(seconds, peak / 1e6, results["weight"].to_numpy())


def highs_optimum(weights: np.ndarray) -> float:
    """The plain model: each element at most once, exactly two sets, zero gap, one thread."""
    highs, m = highspy.Highs(), len(TRIPLES)
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}.items():
        highs.setOptionValue(name, value)
    none = np.zeros(0, np.int32)
    highs.addRows(11, np.array([0.0] * 10 + [2]), np.array([1.0] * 10 + [2]), 0, none, none, np.zeros(0))
    rows = np.column_stack([TRIPLES, np.full(m, 10)]).ravel()
    highs.addCols(
        m, -weights.astype(float), np.zeros(m), np.ones(m), 4 * m, np.arange(m) * 4, rows, np.ones(4 * m)
    )
    highs.changeColsIntegrality(m, np.arange(m), np.ones(m, np.uint8))
    highs.run()
    return -highs.getObjectiveValue()


def highs_loop(floats: bool) -> Measured:
    """Its processes are warm and its instances are in memory, which both favour it."""
    weights = list(next(weights_of(HIGHS_SAMPLE, floats)))
    with multiprocessing.get_context("spawn").Pool(CORES) as pool:
        pool.map(highs_optimum, weights[: 20 * CORES], 1)
        started = time.perf_counter()
        optima = pool.map(highs_optimum, weights, 5)
        return Measured(time.perf_counter() - started, 0, np.array(optima))


def line(name: str, count: int, ours: Measured, highs: Measured) -> str:
    if len(ours.weights) != count or not np.allclose(ours.weights[:HIGHS_SAMPLE], highs.weights, rtol=1e-7):
        raise SystemExit(f"{name}: the results are incomplete, or differ from those of HiGHS.")
    rate, theirs = count / ours.seconds, HIGHS_SAMPLE / highs.seconds
    return (
        f"| {name} | {count:,} | {ours.seconds:.1f} | {rate:,.0f} | {theirs:,.0f} | {rate / theirs:.0f} "
        f"| {ours.megabytes:.0f} |"
    )


def lines(scratch: Path, scales: list[int]) -> Iterator[str]:
    yield "| input | instances | seconds | a second | HiGHS, a second | times HiGHS | launcher's MB |"
    yield "| --- | ---: | ---: | ---: | ---: | ---: | ---: |"
    highs = {floats: highs_loop(floats) for floats in (False, True)}
    cases = [
        ("csv", True, 1),
        ("csv", False, 1),
        ("parquet", True, 1),
        *(("parquet", False, scale) for scale in scales),
    ]
    for suffix, floats, scale in cases:
        path = scratch / f"groups-{floats}-{scale}.{suffix}"
        write_groups(path, GROUPS * scale, floats)
        name = f"groups, .{suffix}, {'float' if floats else 'whole'} weights"
        yield line(name, GROUPS * scale, run_batch(path, "--group-by", "event"), highs[floats])
        path.unlink()
    for scale in scales:
        write_files(scratch / f"files-{scale}", FILES * scale)
        yield line("a .csv file each", FILES * scale, run_batch(scratch / f"files-{scale}"), highs[False])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the runs at ten times the count")
    parser.add_argument("--publish", action="store_true", help="rewrite the table in docs/batches.md")
    arguments = parser.parse_args()
    with suppress(AttributeError):  # Where the system can, keep both sides to the same cores.
        psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[:CORES])
    compile_all()
    compileall.compile_dir(ROOT / "packing_dist", quiet=1)  # As pip does when it installs a package.
    table = []
    with tempfile.TemporaryDirectory(prefix="packing-dist-") as scratch:
        for text in lines(Path(scratch), [1] if arguments.quick else [1, 10]):
            print(text, flush=True)
            table.append(text)
    machine = f"{CORES} cores of {platform.machine()} {platform.system()}, HiGHS {highspy.Highs().version()}."
    if arguments.publish:
        publish("docs/batches.md", "batches", "\n".join([*table, "", machine]))


if __name__ == "__main__":
    main()
