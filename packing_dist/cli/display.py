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
    "search": "search",
    "components": "solving its separate parts",
    "tables": "the paper's tables",
    "highs": "HiGHS",
    **{method: f"{method.upper()}-Alg" for method in ("wsp", "wdm", "dm")},
}
_ENDINGS = {
    Status.TIME_LIMIT: "Stopped at the time limit",
    Status.MEMORY_LIMIT: "Stopped at the memory limit",
    Status.INTERRUPTED: "Interrupted",
}


def show(result: Result) -> None:
    stats = result.stats
    if stats["sets_in"] is not None:
        _say(f"Read {stats['sets_in']:,} sets as a {result.kind}: {stats['input']}")
    if result.solutions:
        for rank, solution in enumerate(result.solutions, 1):
            _say(f"Packing {rank}: weight {solution.weight}")
            _table(solution.sets)
    else:
        _table(result.sets)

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


def _table(sets: Sequence[ChosenSet]) -> None:
    from rich import box
    from rich.table import Column, Table
    from rich.text import Text

    if sets:
        row, weight = (Column(name, justify="right", no_wrap=True) for name in ("row", "weight"))
        table = Table(row, Column("members", overflow="fold"), weight, box=box.SIMPLE_HEAD)
        for chosen in sets:
            members = ", ".join(map(_printable, chosen.members))
            table.add_row(str(chosen.row), Text(members), str(chosen.weight))
        out.print(table)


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
