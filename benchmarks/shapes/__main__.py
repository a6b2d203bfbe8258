"""Draws every shape for some seeds, times all solvers on it, and stops if their optima differ."""

import argparse
import re
from contextlib import closing
from statistics import geometric_mean
from typing import NamedTuple

from benchmarks.figures import duration, factor, table
from benchmarks.publish import publish
from benchmarks.shapes.drawing import SHAPES, Drawn, draw
from benchmarks.shapes.measure import LIMIT, PEERS, Bench, Run

#: A cliff is more than this many times the better peer's time, plus so many seconds.
_FACTOR, _GRACE = 2, 0.1
_MEAN_LEAD = 5


class Row(NamedTuple):
    drawn: Drawn
    runs: dict[str, Run]

    @property
    def allowed(self) -> float | None:
        """The time beyond which this is a cliff. None if no peer finished."""
        finished = [self.runs[peer].seconds for peer in PEERS if self.runs[peer].finished]
        return _FACTOR * min(finished) + _GRACE if finished else None

    @property
    def is_cliff(self) -> bool:
        ours = self.runs["we"]
        return self.allowed is not None and (not ours.finished or ours.seconds > self.allowed)

    @property
    def lead(self) -> float:
        return self.runs["HiGHS"].seconds / self.runs["we"].seconds

    def cells(self) -> list[str]:
        drawn, ours = self.drawn, self.runs["we"]
        question = drawn.question + ", infeasible" * (ours.finished and ours.weight is None)
        times = ["over " * (not run.finished) + duration(run.seconds) for run in self.runs.values()]
        return [drawn.shape, str(drawn.seed), question, f"{len(drawn.sets):,}", *times, ours.proved_by or ""]


def measure(drawn: Drawn, bench: Bench) -> Row:
    peers = bench.peers(drawn)
    allowed = Row(drawn, peers).allowed
    row = Row(drawn, {"we": bench.ours(drawn, LIMIT if allowed is None else max(LIMIT, allowed)), **peers})
    optima = {name: run.weight for name, run in row.runs.items() if run.finished}
    if len(set(optima.values())) > 1:
        raise SystemExit(f"The optima differ on {drawn.shape}, seed {drawn.seed}: {optima}")
    return row


def mean_lead(rows: list[Row]) -> float:
    """Over the instances that HiGHS finished."""
    return geometric_mean([row.lead for row in rows if row.runs["HiGHS"].finished] or [1])


def summary(rows: list[Row]) -> str:
    proved, cliffs = sum(row.runs["HiGHS"].finished for row in rows), sum(row.is_cliff for row in rows)
    return (
        f"HiGHS finishes {proved} of these {len(rows)} instances, and on those we are "
        f"{factor(mean_lead(rows))} times as fast in the geometric mean. On {cliffs} of all, we take more "
        f"than twice the better peer's time plus {_GRACE} s."
    )


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.shapes", description=__doc__)
    parser.add_argument("--seed", type=int, default=100, help="the first seed")
    parser.add_argument("--draws", type=int, default=1, help="how many seeds")
    parser.add_argument("--only", metavar="REGEX", default="", help="the shapes whose name matches")
    parser.add_argument("--one-thread", action="store_true", help="one thread each, timed by CPU time")
    parser.add_argument("--publish", action="store_true", help="rewrite the table in docs/benchmarks.md")
    return parser.parse_args()


def main() -> None:
    arguments, rows = _arguments(), []
    with closing(Bench(arguments.one_thread)) as bench:
        for name in (name for name in sorted(SHAPES) if re.search(arguments.only, name)):
            for seed in range(arguments.seed, arguments.seed + arguments.draws):
                rows.append(row := measure(draw(name, seed), bench))
                print(*row.cells(), *["CLIFF"] * row.is_cliff, sep=" | ", flush=True)
    print(summary(rows))
    print(f"Target: no cliff. Found: {sum(row.is_cliff for row in rows)}.")
    print(f"Target: {_MEAN_LEAD} times HiGHS's speed. Found: {factor(mean_lead(rows))}.")
    if arguments.publish:
        header = ["shape", "seed", "question", "sets", "we", *PEERS, "proved by"]
        text = summary(rows) + " These are CPU times, on one thread each." * arguments.one_thread
        publish("docs/benchmarks.md", "shapes", f"{text}\n\n{table(header, map(Row.cells, rows))}")


if __name__ == "__main__":
    main()
