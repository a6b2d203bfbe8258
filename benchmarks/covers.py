"""Exact covers beside xcover: finding, counting, first covers with weights, and a batch of sudokus.

python -m benchmarks.covers [--seed N] [--only PART,...] [--publish]

Each solver is warm, has one worker unless the case says otherwise, and starts from the instance in memory in
its own form: ours from a loaded input, and xcover from lists of numbers. Short times are the best of five.
"""

import argparse
import csv
import json
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import xcover

import packing_dist
from benchmarks.cases import DATA
from benchmarks.figures import duration, table
from benchmarks.publish import publish
from benchmarks.width import measured
from packing_dist.core.compiled import compile_all
from packing_dist.core.control import Control
from packing_dist.core.options import Options
from packing_dist.loading import Loaded
from packing_dist.search.covers.tree import CoverTree, Walk
from packing_dist.search.covers.walk import Goal

FOLDER = DATA / "specialists"
ALLOWANCE, CLOSE, LIMIT, WIDTH, TWO_THREADS = 0.005, 0.02, 15, 100, 1.8
BOARD, TILINGS = (7, 10), 53_175_517
#: So many minimal sudokus are made. The hardest few of them, turned and renamed, are the batch.
MINIMAL, HARDEST, PUZZLES = 40, 4, 1000


class Line(NamedTuple):
    case: str
    ours: str
    beside: str
    target: str
    is_met: bool


def timed(work: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> tuple[float, Any]:
    times: list[float] = []
    while len(times) < 5 and sum(times) < 0.5:
        started, value = clock(), work()
        times.append(clock() - started)
    return min(times), value


def cases(family: str) -> Iterator[dict[str, str]]:
    with open(FOLDER / "expected.csv", encoding="utf-8") as file:
        yield from (row for row in csv.DictReader(file) if row["family"] == family)


def exact_covers(seed: int) -> Iterator[Line]:
    for row in cases("exact cover"):
        loaded = Loaded(FOLDER / row["file"])
        family = loaded.instance(Options()).family
        sets = [family.members[a:b].tolist() for a, b in pairwise(family.offsets)]
        yield _beside_xcover(row, loaded, sets)


def _beside_xcover(row: dict[str, str], loaded: Loaded, sets: list[list[int]]) -> Line:
    """On one thread, CPU time is what an idle machine would show."""
    clock = time.process_time
    if row["goal"] == "count":
        ours, found = timed(lambda: packing_dist.count(loaded, workers=1).count, clock)
        theirs, expected = timed(lambda: sum(1 for _ in xcover.covers(sets)), clock)
    else:
        ours, found = timed(lambda: packing_dist.solve(loaded, workers=1, time_limit=30).weight or 0, clock)
        theirs, expected = timed(lambda: len(next(xcover.covers(sets), ())), clock)
    assert found == expected == int(row["weight"] or 0), (row["file"], found, expected)
    what = {"count": f"count {found:,} covers", "infeasible": "prove that there is no cover"}
    case = f"{row['file'].partition('.')[0]}: {what.get(row['goal'], 'find a cover')}"
    return Line(
        case, duration(ours), f"xcover: {duration(theirs)}", "xcover + 5 ms", ours <= theirs + ALLOWANCE
    )


def first_covers(seed: int) -> Iterator[Line]:
    """Two are solved at a time, each with one worker."""
    rows = list(cases("first cover"))
    solve = partial(packing_dist.solve, cover="all", minimize=True, time_limit=LIMIT, workers=1)
    with ThreadPoolExecutor(2) as threads:
        results = list(threads.map(solve, [FOLDER / row["file"] for row in rows]))
    for row, result in zip(rows, results, strict=True):
        weight, bound = int(row["weight"]), int(row["bound"])
        is_met = result.weight is not None and result.weight <= (1 + CLOSE) * weight
        yield Line(
            f"{row['file'].partition('.')[0]}: the lightest cover in {LIMIT} s",
            f"{result.weight}, bound {result.bound}",
            f"listed: {weight}, bound {bound}",
            "both within 2%",
            is_met and result.bound >= (1 - CLOSE) * bound,
        )


def long_count(seed: int) -> Iterator[Line]:
    cells = np.arange(BOARD[0] * BOARD[1]).reshape(BOARD)
    halves = [np.column_stack([side[:-1].ravel(), side[1:].ravel()]) for side in (cells, cells.T)]
    count = partial(packing_dist.count, Loaded(np.concatenate(halves)), cover="all")
    # The main thread would watch for Ctrl-C beside the count, which would look like time outside tasks.
    with ThreadPoolExecutor(1) as thread, measured() as width:
        one, alone = timed(lambda: thread.submit(count, scheduler="sync").result().count)
    two, together = timed(lambda: count(workers=2).count)
    assert alone == together == TILINGS
    print(width)
    case = f"{BOARD[0]} x {BOARD[1]} board: count {alone:,} domino tilings"
    yield Line(case, f"{duration(one)}, width {width.width:.0f}", "", f"width {WIDTH}", width.width >= WIDTH)
    ours = f"{duration(two)}, {one / two:.2f} times as fast"
    yield Line(f"{case} on two threads", ours, "", f"{TWO_THREADS} times", one / two >= TWO_THREADS)


def sudoku_sets(grid: np.ndarray) -> np.ndarray:
    """A set for each digit that a cell may have. An empty cell is 0, and may have any."""
    cell, digit = np.nonzero((grid.reshape(81, 1) == 0) | (grid.reshape(81, 1) == np.arange(1, 10)))
    row, column = divmod(cell, 9)
    box = row // 3 * 3 + column // 3
    return np.column_stack([cell, 81 + 9 * row + digit, 162 + 9 * column + digit, 243 + 9 * box + digit])


def _walked(sets: np.ndarray) -> Walk:
    """The walk to the second solution, or to the end."""
    tree = CoverTree.of(4 * np.arange(len(sets) + 1), sets.astype(np.int32).ravel(), np.ones(324, np.bool_))
    walk = Walk(tree, Goal(81, 81, listed=2))
    walk.run(10**10, Control())
    return walk


def minimal_sudoku(rng: np.random.Generator) -> np.ndarray:
    """A puzzle with one solution, which would have more without any one of its clues."""
    grid = np.zeros(81, np.int64)
    sets = rng.permutation(sudoku_sets(grid))
    full = sets[_walked(sets).packings()[0][:81]]
    grid[full[:, 0]] = full[:, 1] % 9 + 1
    for cell in rng.permutation(81):
        clue, grid[cell] = grid[cell], 0
        if _walked(sudoku_sets(grid)).at.counts.sum() > 1:
            grid[cell] = clue
    return grid.reshape(9, 9)


def shuffled(grid: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The same puzzle with other digits, and its bands, stacks, rows and columns in another order."""
    for _ in range(2 + rng.integers(2)):
        grid = grid[np.concatenate([3 * band + rng.permutation(3) for band in rng.permutation(3)])].T
    return np.append(0, 1 + rng.permutation(9))[grid]


def sudoku_batch(seed: int) -> Iterator[Line]:
    """The batch's time has all of it: reading Parquet, starting its process, and writing the results."""
    rng = np.random.default_rng(seed)
    minimal = [minimal_sudoku(rng) for _ in range(MINIMAL)]
    hardest = sorted(minimal, key=lambda grid: _walked(sudoku_sets(grid)).work)[-HARDEST:]
    puzzles = [sudoku_sets(shuffled(hardest[i % HARDEST], rng)) for i in range(PUZZLES)]
    lists = [sets.tolist() for sets in puzzles]
    theirs, covers = timed(lambda: [sorted(next(xcover.covers(sets))) for sets in lists])
    sizes = list(map(len, puzzles))
    columns = dict(zip(("cell", "row", "column", "box"), np.concatenate(puzzles).T, strict=True))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sudokus.parquet")
        pq.write_table(pa.table({"puzzle": np.repeat(np.arange(PUZZLES), sizes), **columns}), path)
        keys = {"group_by": "puzzle", "members": list(columns), "cover": "all", "workers": 1}
        ours, results = timed(lambda: packing_dist.solve_many(path, **keys))
    for text, first, cover in zip(results["sets"].to_pylist(), np.cumsum([0, *sizes]), covers, strict=False):
        assert [chosen["row"] - first for chosen in json.loads(text)] == cover
    assert len(results) == PUZZLES
    case = f"{PUZZLES:,} hard sudokus as one grouped batch"
    yield Line(case, duration(ours), f"a loop of xcover: {duration(theirs)}", "the loop", ours <= theirs)


PARTS = {"exact": exact_covers, "first": first_covers, "long": long_count, "batch": sudoku_batch}


def main() -> None:
    parser = argparse.ArgumentParser(description="Exact covers beside xcover.")
    parser.add_argument("--seed", type=int, default=0, help="for the sudokus")
    parser.add_argument("--only", default=",".join(PARTS), help="some of: %(default)s")
    parser.add_argument("--publish", action="store_true", help="write the table into docs/counting.md")
    arguments = parser.parse_args()
    compile_all()
    list(xcover.covers([[0], [1]]))
    packing_dist.count(list(combinations(range(16), 2)), cover="all")  # This imports Dask.
    lines = []
    for part in arguments.only.split(","):
        for line in PARTS[part](arguments.seed):
            verdict = "met" if line.is_met else "MISSED"
            print(f"{line.case}: {line.ours}; {line.beside or 'no peer'}; target {line.target}: {verdict}")
            lines.append(line[:3])
    if arguments.publish:
        publish("docs/counting.md", "covers", table("case | packing-dist | beside it", lines))


if __name__ == "__main__":
    main()
