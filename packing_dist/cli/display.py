"""A result for people, and a line of progress while they wait."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from packing_dist.cli.shared import err, out
from packing_dist.result import ChosenSet, Result, Status

_QUIET_SECONDS = 1.0
_STEPS = {
    "count": "counting",
    "greedy": "greedy choice, which met the bound",
    "prices": "prices (the LP bound)",
    "matching": "the Hungarian method",
    "search": "search",
    "colouring": "search with a colouring bound",
    "components": "solving its separate parts",
    "tables": "the paper's tables",
    "highs": "HiGHS",
    **{method: f"{method.upper()}-Alg" for method in ("wsp", "wdm", "dm")},
}
_ENDINGS = {
    Status.WITHIN_GAP: "Stopped within the gap",
    Status.TIME_LIMIT: "Stopped at the time limit",
    Status.MEMORY_LIMIT: "Stopped at the memory limit",
    Status.INTERRUPTED: "Interrupted",
}


def show(result: Result) -> None:
    stats = result.stats
    if stats["sets_in"] is not None:
        kind = "mixed matching" if result.kind == "mixed" else result.kind
        _say(f"Read {stats['sets_in']:,} sets as a {kind}: {stats['input']}")
    if stats.get("first_set"):
        _say(f"As understood, {stats['first_set']}")
    if result.solutions:
        for rank, solution in enumerate(result.solutions, 1):
            _say(f"Packing {rank}: weight {solution.weight}")
            _table(solution.sets, result)
    else:
        _table(result.sets, result)

    seconds = f"{sum(stats['seconds'].values()):.2f} s"
    count = f"{len(result.sets)} set{'' if len(result.sets) == 1 else 's'}"
    proof = f"Proved by {_STEPS.get(stats['proved_by'], stats['proved_by'])} in {seconds}."
    if result.status == Status.OPTIMAL:
        _say(f"Optimal: total weight {result.weight} with {count}. {proof}")
    elif result.status == Status.INFEASIBLE:
        _say(f"Infeasible. {proof}")
    else:
        found = f"The best packing so far weighs {result.weight}, with {count}."
        bound = f" None weighs {'less' if result.minimize else 'more'} than {result.bound}."
        _say(
            f"{_ENDINGS[result.status]} after {seconds}, without a proof. "
            + ("No packing was found yet." if result.weight is None else found)
            + ("" if result.bound is None else bound)
        )
    if result.message:
        _say(result.message)


def _printable(value: Any) -> str:
    """Control characters in a label must not steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def _say(text: str) -> None:
    out.print(_printable(text), soft_wrap=True)


def _table(sets: Sequence[ChosenSet], result: Result) -> None:
    from rich import box
    from rich.table import Column, Table
    from rich.text import Text

    if not sets:
        return
    named, in_graph = any(chosen.name is not None for chosen in sets), sets[0].edges is not None
    first = Column("edges", overflow="fold") if in_graph else Column("row", justify="right", no_wrap=True)
    texts = [Column(name, overflow="fold") for name in ("name", "members")[not named :]]
    table = Table(first, *texts, Column("weight", justify="right", overflow="fold"), box=box.SIMPLE_HEAD)
    for chosen in sets:
        place = _listed(chosen.edges or ()) if in_graph else str(chosen.row)
        cells = [_listed([chosen.name]), _listed(result._in_columns(chosen))][not named :]
        table.add_row(place, *map(Text, cells), str(chosen.weight))
    out.print(table)


def _listed(values: Sequence[Any]) -> str:
    return ", ".join("-" if value is None else _printable(value) for value in values)


@contextmanager
def live_progress() -> Iterator[Callable[[str], None] | None]:
    """A listener whose latest line shows on a terminal, once the work has taken a second."""
    if not err.is_terminal:
        yield None
        return
    started, done, latest = time.monotonic(), threading.Event(), [""]

    def draw() -> None:
        if done.wait(_QUIET_SECONDS):
            return
        from rich.text import Text

        with err.status("") as status:
            while not done.wait(0.1):
                status.update(Text(f"{time.monotonic() - started:.0f} s  {latest[0]}"))

    painter = threading.Thread(target=draw, daemon=True)
    painter.start()
    try:
        yield lambda line: latest.__setitem__(0, line)
    finally:
        done.set()
        painter.join()
