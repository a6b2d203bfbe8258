"""The figures of docs/graphs.md: teams from pair scores, and kidney pools beside a HiGHS model.

Run as ``python -m benchmarks.graphs [teams] [pools] [--publish]``. The pools need the public data.
"""

import argparse
import json
import statistics
import tempfile
import time
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyarrow as pa
from pyarrow import csv
from scipy import sparse

import packing_dist
from benchmarks.cases import DATA
from benchmarks.measure import run_module
from benchmarks.publish import publish
from packing_dist.core.compiled import compile_all
from packing_dist.core.control import Control
from packing_dist.core.options import Options
from packing_dist.formats import ReadOptions
from packing_dist.loading import load
from packing_dist.parallel.runner import LocalRunner

PEOPLE, TEAMS = 1000, 20
POOL_FOLDER = DATA / "field" / "kidney"
STARTS = "source_is_altruist"
#: HiGHS is stopped once it has taken this many times as long as we have, or after the seconds if later.
LEAD, LEAST_SECONDS = 35, 5


class Pool(NamedTuple):
    name: str
    cycles: int
    chains: int = 0
    #: Each arc gets a random weight from 1 to 100, so that few packings tie.
    weighted: bool = False
    with_peer: bool = True


POOLS = [
    Pool("preflib120", 3),
    Pool("preflib120", 4),
    Pool("preflib121", 3, 3),
    Pool("preflib161", 3, 3),
    Pool("preflib201", 3),
    Pool("preflib201", 3, 3, with_peer=False),
    Pool("preflib121", 3, 3, weighted=True),
]


def pair_scores() -> dict[str, pa.Table]:
    random, (a, b) = np.random.default_rng(0), np.triu_indices(PEOPLE, 1)
    skill, uniform = random.integers(0, 1000, PEOPLE), random.random(len(a))
    scores = {
        "uniform floats": uniform,
        "whole numbers from 1 to 5": random.integers(1, 6, len(a)),
        "the sum of two people's own scores": skill[a] + skill[b],
        "uniform, but one of 1e30": np.where(np.arange(len(a)) == len(a) // 2, 1e30, uniform.round(4)),
    }
    return {name: pa.table({"a": a, "b": b, "weight": each}) for name, each in scores.items()}


def command(file: Path, flags: list[Any]) -> tuple[dict[str, Any], str]:
    """The proved result of the whole command, and its seconds and peak memory as cells."""
    arguments = ["packing_dist", "solve", str(file), *map(str, flags), "--json"]
    output, seconds, megabytes = run_module(arguments, None)
    result = json.loads(output, parse_float=Decimal)
    if result["status"] != "optimal" or not packing_dist.verify(file, result):
        raise SystemExit(f"{file.name} {flags} is not proved, or not valid.")
    return result, f"{seconds:.1f} s | {megabytes:,.0f} MB"


def teams(folder: Path) -> str:
    lines = ["| scores | command | memory |", "| --- | ---: | ---: |"]
    for name, table in pair_scores().items():
        csv.write_csv(table, folder / "scores.csv")
        lines.append(f"| {name} | {command(folder / 'scores.csv', ['--cliques', 3, '-p', TEAMS])[1]} |")
    return "\n".join(lines)


def pools(folder: Path) -> str:
    lines = [
        "| pool | cycles | chains | sets | optimum | `solve()` | HiGHS | ratio | command | memory |",
        "| --- |" + " ---: |" * 9,
    ]
    for pool in POOLS:
        arcs = csv.read_csv(POOL_FOLDER / f"{pool.name}.csv.gz")
        if pool.weighted:
            arcs = arcs.set_column(2, "weight", [np.random.default_rng(0).integers(1, 101, len(arcs))])
        csv.write_csv(arcs, folder / "pool.csv")
        asked = {"cycles": pool.cycles} | ({"chains": pool.chains, "starts": STARTS} if pool.chains else {})
        result, cells = command(folder / "pool.csv", [f"--{flag}={value}" for flag, value in asked.items()])
        ours = median_seconds(partial(packing_dist.solve, arcs, **asked))
        peer = beside_highs(arcs, pool, ours, result["weight"]) if pool.with_peer else "not run | "
        lines.append(
            f"| {pool.name}{', random weights' * pool.weighted} | {pool.cycles} | {pool.chains or ''} | "
            f"{result['stats']['sets_in']:,} | {result['weight']:,} | {ours:.2g} s | {peer} | {cells} |"
        )
    return "\n".join(lines)


def median_seconds(run: Callable[[], Any]) -> float:
    times: list[float] = []
    while len(times) < 7 and sum(times) < 1.5:
        started = time.perf_counter()
        run()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def beside_highs(arcs: pa.Table, pool: Pool, ours: float, optimum: int) -> str:
    solver, limit = position_indexed_model(arcs, pool), max(LEAD * ours, LEAST_SECONDS)
    solver.setOptionValue("time_limit", limit)
    started = time.perf_counter()
    solver.run()
    seconds = time.perf_counter() - started
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return f"over {limit:.2g} s | over {limit / ours:.0f}"
    if round(-solver.getObjectiveValue()) != optimum:
        raise SystemExit(f"HiGHS disagrees on {pool}.")
    return f"{seconds:.2g} s | {seconds / ours:.0f}"


def position_indexed_model(arcs: pa.Table, pool: Pool) -> Any:
    """A variable for each cycle, and for each arc at each place in a chain.

    Constraint v lets vertex v be used once. Constraint k n + v lets it give at place k only if it has
    received at the place before. In these pools no arc leads to a vertex that starts chains.
    """
    cycles = load(arcs, ReadOptions(cycles=pool.cycles), Options(), LocalRunner(), Control()).family
    tails, heads, weights, marks = (column.to_numpy() for column in arcs.columns)
    n = int(max(tails.max(), heads.max())) + 1
    height = n * max(pool.chains, 1)
    entries = np.ones(len(cycles.members)), cycles.members, cycles.offsets
    blocks, costs = [sparse.csc_array(entries, (height, len(cycles)))], [cycles.weights]
    identity = sparse.eye_array(height, format="csc")
    for place in range(pool.chains):
        used = marks == (place == 0)
        block = identity[:, heads[used]] + identity[:, place * n + tails[used]]
        if place + 1 < pool.chains:
            block -= identity[:, (place + 1) * n + heads[used]]
        blocks.append(block)
        costs.append(weights[used])
    matrix, solver = sparse.hstack(blocks, format="csc"), highspy.Highs()
    m, starts = matrix.shape[1], matrix.indptr[:-1].astype(np.int32)
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0.0)
    upper = (np.arange(height) < n).astype(float)
    solver.addRows(height, np.full(height, -np.inf), upper, 0, np.zeros(height, np.int32), [], [])
    columns = matrix.nnz, starts, matrix.indices.astype(np.int32), matrix.data
    solver.addCols(m, -np.concatenate(costs).astype(float), np.zeros(m), np.ones(m), *columns)
    solver.changeColsIntegrality(m, np.arange(m, dtype=np.int32), np.ones(m, np.uint8))
    return solver


def main() -> None:
    tables = {"teams": teams, "pools": pools}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(tables), metavar="teams|pools")
    parser.add_argument("--publish", action="store_true", help="write the figures into docs/graphs.md")
    arguments = parser.parse_args()
    compile_all()
    for name in arguments.tables:
        with tempfile.TemporaryDirectory() as folder:
            print(table := tables[name](Path(folder)), flush=True)
        if arguments.publish:
            publish("docs/graphs.md", name, table)


if __name__ == "__main__":
    main()
