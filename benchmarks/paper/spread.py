"""The width of each algorithm's graph, and what a second thread or worker gains."""

from pathlib import Path
from typing import Any

from benchmarks.figures import table
from benchmarks.measure import baseline_seconds
from benchmarks.paper.inputs import Input, blocked, dense, hubs, latin, triples
from benchmarks.scale import cluster
from benchmarks.width import width_of


def _series() -> list[list[tuple[Input, int]]]:
    """For each algorithm, three runs with a growing p."""
    return [
        [(dense(10), p) for p in (5, 7, 9)],
        [(triples(), p) for p in (5, 6, 7)],
        [(latin(p), p) for p in (8, 10, 12)],
        [(blocked(p), p) for p in (6, 7, 8)],
    ]


def widths() -> str:
    rows = []
    for given, p in (run for series in _series() for run in series):
        width, result = width_of(given.table, **given.keywords(p))
        trials = {(cell["t"], cell["r"]) for cell in result.stats["cell_sizes"] if "t" in cell}
        figures = f"{len(trials) or ''} | {width.tasks:,} | {width.seconds:.2f} | {width.width:.1f}"
        rows.append(f"`{given.method}` | {given.name} | {p} | {figures}")
    return table("method | input | p | pairs (t, r) run | tasks | seconds | width", rows)


def gains() -> str:
    runs = [*(series[-1] for series in _series()), (hubs(), 7)]
    # The two runs of an input follow each other, so that the machine is in the same state for both.
    by_run = [[_timed([run], scheduler="threads", workers=count)[0] for count in (1, 2)] for run in runs]
    columns = [list(column) for column in zip(*by_run, strict=True)]
    for workers in (1, 2):
        with cluster(workers) as client:
            dense(4).solve(2, scheduler=client)
            columns.append(_timed(runs, scheduler=client))
    rows = []
    for (given, p), *outcomes in zip(runs, *columns, strict=True):
        times, answers = zip(*outcomes, strict=True)
        if len(set(answers)) > 1:
            raise SystemExit(f"The schedulers chose different sets of {given.name}.")
        pairs = (f"{one:.2f} | {two:.2f} | {one / two:.2f}" for one, two in (times[:2], times[2:]))
        rows.append(f"`{given.method}` | {given.name} | {p} | {' | '.join(pairs)}")
    return table("method | input | p | one thread, s | two, s | gain | one worker, s | two, s | gain", rows)


def against(checkout: Path) -> str:
    """One thread of this version, beside one of the version in another checkout."""
    rows = []
    for given, p in (series[-1] for series in _series()):
        theirs = baseline_seconds(checkout, given.table, workers=1, **given.keywords(p))[0]
        ours = given.solve(p, workers=1)[0]
        rows.append(f"`{given.method}` | {given.name} | {theirs:.2f} | {ours:.2f} | {ours / theirs:.2f}")
    return table("method | input | baseline, s | this version, s | ratio", rows)


def _timed(runs: list[tuple[Input, int]], **where: Any) -> list[tuple[float, Any]]:
    return [(seconds, result.sets) for seconds, result in (given.solve(p, **where) for given, p in runs)]
