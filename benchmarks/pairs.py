"""The figures of docs/pairs.md: matchings, assignments and the K best, each beside its peer.

Run as ``python -m benchmarks.pairs [pairs] [assignment] [k-best] [tables] [--seed N] [--publish]``. Files of
the public data are left out where it is missing. The tables need ``--release``, a folder with an older copy
of the package.
"""

import argparse
import csv
import gzip
import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import rustworkx
from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment
from pyarrow import parquet
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

import packing_dist
from benchmarks.cases import DATA
from benchmarks.publish import publish

FAMILIES = ("pairs", "assignment", "k-best", "tables")
#: A call is repeated until it has taken this long in all, and its best time counts.
REPEAT_SECONDS = 0.3
#: The older copy is stopped after this long, so its time is then a lower limit.
RELEASE_SECONDS = 20
PERFECT = {"cover": "all", "minimize": True}
ROWS = {"layout": "matrix", "cover": "row", "minimize": True}
TOP_OF_TABLE = """
import json, sys, time, packing_dist
packing_dist.solve(sys.argv[1], 10, top=2, workers=1, time_limit=2)
started = time.process_time()
result = packing_dist.solve(sys.argv[1], 10, top=100, workers=1, time_limit=float(sys.argv[2]))
seconds = time.process_time() - started
print(json.dumps([seconds, result.status != "time_limit", [each.weight for each in result.solutions]]))
"""


class Case(NamedTuple):
    family: str
    name: str
    data: Any
    question: dict[str, Any]


class Row(NamedTuple):
    seconds: float
    peer: str
    peer_seconds: float
    #: The time to beat, if there is one.
    target: float | None


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    """The least CPU time of some calls, and what the last one returns."""
    times: list[float] = []
    while sum(times) < REPEAT_SECONDS:
        started = time.process_time()
        answer = call()
        times.append(time.process_time() - started)
    return min(times), answer


def edges(a: np.ndarray, b: np.ndarray, weights: np.ndarray) -> pa.Table:
    return pa.table({"source": a, "target": b, "weight": weights.astype(np.int64)})


def distinct(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.unique(np.sort([a[a != b], b[a != b]], axis=0), axis=1)


def generated(rng: np.random.Generator) -> Iterator[Case]:
    towns = rng.integers(10**5, size=(4000, 2))
    near = KDTree(towns).query(towns, 11)[1]
    a, b = distinct(np.repeat(np.arange(len(towns)), 11), near.ravel())
    yield Case("pairs", "4,000 towns", edges(a, b, np.hypot(*(towns[a] - towns[b]).T)), PERFECT)
    a, b = np.triu_indices(600, 1)
    yield Case("pairs", "all pairs of 600", edges(a, b, np.hypot(*(towns[a] - towns[b]).T)), PERFECT)
    a, b = distinct(*(4000 * rng.random((2, 25_000)) ** 3).astype(np.int64))
    yield Case("pairs", "4,000 with hubs", edges(a, b, rng.integers(1, 50, len(a))), {})
    yield Case("pairs", "the same, unweighted", edges(a, b, np.ones(len(a))), {})
    n = 50_000
    cells = np.unique(np.arange(n)[:, None] * n + np.c_[rng.permutation(n), rng.integers(n, size=(n, 7))])
    table = edges(*np.divmod(cells, n), rng.integers(1, 1000, len(cells)))
    yield Case("assignment", "50,000 rows of 8 cells", table, {**PERFECT, "kind": "matching"})
    yield Case("assignment", "200 x 3,000", rng.integers(10**6, size=(200, 3000)), ROWS)
    yield Case("assignment", "1,000 x 1,000", rng.integers(10**6, size=(1000, 1000)), ROWS)
    yield Case("k-best", "40 x 40, K = 500", rng.integers(10**6, size=(40, 40)), {**ROWS, "top": 500})
    yield Case("k-best", "50 x 80 floats, K = 300", rng.random((50, 80)), {**ROWS, "top": 300})


def array_in(path: Path) -> Any:
    with gzip.open(path) as file:
        return np.load(file)


def public() -> Iterator[Case]:
    listing = DATA / "specialists" / "expected.csv"
    for row in csv.DictReader(listing.read_text().splitlines() if listing.exists() else []):
        family, path, words = row["family"].replace(" ", "-"), listing.parent / row["file"], row["options"]
        if family in FAMILIES:
            flags = (each.split() for each in words.split("--")[1:])
            question = {name: int(v[0]) if name == "top" else v[0] if v else True for name, *v in flags}
            data = parquet.read_table(path) if path.suffix == ".parquet" else array_in(path)
            yield Case(family, row["file"], data, question)
    for path in sorted(DATA.glob("tables/*")):
        yield Case("tables", path.name, path, {})


def by_rustworkx(table: pa.Table, perfect: bool) -> int:
    a, b, weights = (column.to_numpy() for column in table.columns)
    gains = weights.max() + 1 - weights if perfect else weights
    graph = rustworkx.PyGraph(multigraph=False)
    graph.extend_from_weighted_edge_list(list(zip(a.tolist(), b.tolist(), gains.tolist(), strict=True)))
    pairs = rustworkx.max_weight_matching(graph, max_cardinality=perfect, weight_fn=int)
    total = sum(graph.get_edge_data(*pair) for pair in pairs)
    return int(len(pairs) * (weights.max() + 1) - total if perfect else total)


def by_ortools(table: pa.Table) -> int:
    solver = SimpleLinearSumAssignment()
    solver.add_arcs_with_cost(*(column.to_numpy() for column in table.columns))
    solver.solve()
    return int(solver.optimal_cost())


def by_scipy(matrix: np.ndarray) -> Any:
    return matrix[linear_sum_assignment(matrix)].sum()


def beside_peer(case: Case) -> Row:
    solve = partial(packing_dist.solve, case.data, workers=1, **case.question)
    solve()
    seconds, result = timed(solve)
    if case.family == "pairs":
        peer, call = "rustworkx", partial(by_rustworkx, case.data, "cover" in case.question)
    elif isinstance(case.data, pa.Table):
        peer, call = "OR-Tools", partial(by_ortools, case.data)
    else:
        peer, call = "SciPy", partial(by_scipy, case.data)
    peer_seconds, weight = timed(call)
    top = case.question.get("top", 1)
    if (
        result.status != "optimal"
        or abs(result.weight - weight) > 1e-9
        or len(result.solutions or [0]) != top
    ):
        raise SystemExit(f"{case.name}: {result.status} at {result.weight}, but {peer} has {weight}")
    target = peer_seconds / 5 if case.family == "pairs" else 2 * top * peer_seconds + 0.01
    return Row(seconds, peer if top == 1 else f"{peer}, {top:,} times", top * peer_seconds, target)


def beside_release(case: Case, release: Path) -> Row:
    command = [sys.executable, "-c", TOP_OF_TABLE, case.data, str(RELEASE_SECONDS)]
    old, finished, old_weights = json.loads(subprocess.check_output(command, cwd=release))
    solve = partial(packing_dist.solve, case.data, 10, top=100, workers=1)
    solve()
    seconds, result = timed(solve)
    weights = [each.weight for each in result.solutions]
    if weights[: None if finished else len(old_weights)] != old_weights:
        raise SystemExit(f"{case.name}: the weights differ from the older copy's")
    return Row(
        seconds, "a solve for each part" + ", stopped" * (not finished), old, old / 10 if old > 1 else None
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=FAMILIES)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--release", type=Path)
    parser.add_argument("--publish", action="store_true")
    arguments = parser.parse_args()
    lines = ["| kind | input | ours, ms | peer | peer, ms |", "| --- | --- | ---: | --- | ---: |"]
    cases = [*public(), *generated(np.random.default_rng(arguments.seed))]
    for case in sorted(cases, key=lambda case: FAMILIES.index(case.family)):
        if case.family not in arguments.families or (case.family == "tables" and not arguments.release):
            continue
        row = beside_release(case, arguments.release) if case.family == "tables" else beside_peer(case)
        figures = f"{1000 * row.seconds:,.1f} | {row.peer} | {1000 * row.peer_seconds:,.1f}"
        lines.append(f"| {case.family} | {case.name} | {figures} |")
        verdict = "no target"
        if row.target is not None:
            verdict = f"target {1000 * row.target:,.1f}: {'met' if row.seconds <= row.target else 'MISSED'}"
        print(lines[-1], verdict, flush=True)
    if arguments.publish:
        publish("docs/pairs.md", "pairs", "\n".join(lines))


if __name__ == "__main__":
    main()
