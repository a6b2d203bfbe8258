"""A result for people, and a line of progress while they wait."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from packing_dist.cli.terminal import err, out, printable
from packing_dist.result import ChosenSet, Result, Status

_QUIET_SECONDS = 1.0
#: A terminal shows at most this many sets, or packings without sets. A pipe or a file gets them all.
_ROWS_SHOWN = 100
#: A table of more rows than this is laid out plainly, since wrapping its cells takes 0.3 ms a row.
_ROWS_WRAPPED = 200
_NUMBERS = ("row", "weight")
_STEPS = {
    "count": "counting",
    "greedy": "greedy choice, which met the bound",
    "prices": "prices (the LP bound)",
    "matching": "the duals of a matching",
    "search": "search",
    "colouring": "search with a colouring bound",
    "components": "solving its separate parts",
    "tables": "the paper's tables",
    "intervals": "a dynamic programme over the spans",
    "highs": "HiGHS",
    "bound": "a bound that the packing met",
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
    _show_packings(result)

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


def _say(text: str) -> None:
    out.print(printable(text), soft_wrap=True)


def _show_packings(result: Result) -> None:
    packings = [each.sets for each in result.solutions] if result.solutions else [result.sets]
    rows = sum(max(len(sets), 1) for sets in packings)
    room = shown = min(rows, _ROWS_SHOWN) if out.is_terminal else rows
    for rank, sets in enumerate(packings, 1):
        if room <= 0:
            break
        heading = [f"Packing {rank}: weight {result.solutions[rank - 1].weight}"] if result.solutions else []
        columns = _columns(sets[:room], result) if sets else {}
        if shown > _ROWS_WRAPPED:
            print(*heading, *_aligned(columns), sep="\n", file=out.file)
        else:
            out.print(*heading, *([_table(columns)] if sets else []), sep="\n")
        room -= max(len(sets), 1)
    if shown < rows:
        _say(
            f"These are the first {shown:,} of {rows:,} rows. For all of them, add -o FILE.csv or --json, or "
            "send the output to a file."
        )


def _columns(sets: Sequence[ChosenSet], result: Result) -> dict[str, list[str]]:
    """By heading, the cells of a packing's table."""
    if sets[0].edges is None:
        columns = {"row": [str(chosen.row) for chosen in sets]}
    else:
        columns = {"edges": [_listed(chosen.edges or ()) for chosen in sets]}
    if any(chosen.name is not None for chosen in sets):
        columns["name"] = [_listed([chosen.name]) for chosen in sets]
    columns["members"] = [_listed(result._in_columns(chosen)) for chosen in sets]
    return {**columns, "weight": [str(chosen.weight) for chosen in sets]}


def _table(columns: dict[str, list[str]]) -> Any:
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD)
    for name in columns:
        justify: Any = "right" if name in _NUMBERS else "left"
        table.add_column(name, justify=justify, overflow="fold", no_wrap=name == "row")
    for cells in zip(*columns.values(), strict=True):
        table.add_row(*cells)
    return table


def _aligned(columns: dict[str, list[str]]) -> list[str]:
    """The text of a table with a line for each row, unless it has no columns."""
    padded = []
    for name, cells in columns.items():
        width = min(max(len(name), *map(len, cells)), out.width)
        pad = str.rjust if name in _NUMBERS else str.ljust
        padded.append([pad(cell, width) for cell in (name, *cells)])
    return ["\n  " + "\n  ".join(map("   ".join, zip(*padded, strict=True))) + "\n"] if columns else []


def _listed(values: Sequence[Any]) -> str:
    return printable(", ".join(["-" if value is None else str(value) for value in values]))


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
                status.update(Text(f"{time.monotonic() - started:.0f} s  {printable(latest[0])}"))

    painter = threading.Thread(target=draw, daemon=True)
    painter.start()
    try:
        yield lambda line: latest.__setitem__(0, line)
    finally:
        done.set()
        painter.join()
