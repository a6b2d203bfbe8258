"""Each member's own capacity or demand, from a column, a line of a matrix, a file or a mapping."""

import os
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from packing_dist import formats
from packing_dist.core import bridge, rules
from packing_dist.core.arrays import I64
from packing_dist.core.instance import label_of
from packing_dist.core.reading import ReadOptions
from packing_dist.core.rules import Uses
from packing_dist.errors import InputError
from packing_dist.formats.faults import Fault, Place, placed, shown
from packing_dist.formats.members import GAP, number_members
from packing_dist.formats.notices import gathered, notice
from packing_dist.formats.tables.heading import is_number
from packing_dist.formats.tables.raw import blank_cells
from packing_dist.result.json_text import spelling


class Figures(NamedTuple):
    """By a member's `spelling`, its figure. `place` names where that of a member stands."""

    of: dict[str, int]
    place: Callable[[str], str]


def figures_of(rule: str, uses: Uses, in_input: Mapping[Uses, Figures]) -> Figures:
    """The figures of a `rule`, "capacity" or "demand", that is not one number for all."""
    if uses in in_input:
        return in_input[uses]
    if isinstance(uses.figure, str):
        return _from_file(rule, uses.figure)
    assert isinstance(uses.figure, tuple)
    found: dict[str, int] = {}
    for member, figure in uses.figure:
        if found.setdefault(spelling(member), figure) != figure:
            raise InputError(f"--{rule} has two figures for {shown(member)}. Give it one.")
    return Figures(found, lambda _: f"--{rule}")


def from_cells(
    rule: str, members: bridge.Column, cells: bridge.Column, from_text: bool, place: Place
) -> Figures:
    """``cells[i]`` is the figure of ``members[i]``. It may stand in any or all of a member's rows."""
    with placed(place):
        (keys,), labels, _ = number_members([members], from_text)
        rows = np.flatnonzero((keys != GAP) & ~blank_cells(cells))
        counts = _counts(rule, cells, rows)
        sources, differs = first_of_each(keys[rows], counts)
        if differs is not None:
            here, before = (_in_words(counts[at]) for at in (differs, sources[differs]))
            raise Fault(
                rows[differs],
                f"{shown(label_of([labels], keys[rows[differs]]))} has the {rule} {here} here, and {before} "
                f"before ({place(int(rows[sources[differs]]))}). Give each member one {rule}.",
            )
    if len(lacking := np.flatnonzero((keys != GAP) & ~np.isin(keys, keys[rows]))):
        member = shown(label_of([labels], keys[lacking[0]]))
        notice(f"{place(int(lacking[0]))}: {member} has no {rule}, so the default holds. Fill it in.")
    firsts = {spelling(label_of([labels], keys[rows[at]])): at for at in np.unique(sources).tolist()}
    return Figures(
        {member: int(counts[at]) for member, at in firsts.items()},
        lambda member: place(int(rows[firsts[member]])),
    )


def first_of_each(keys: np.ndarray, values: np.ndarray) -> tuple[I64, int | None]:
    """For each position, the first with the same key; and the first position whose value differs from it."""
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    differs = values != values[firsts[inverse]]
    return firsts[inverse], int(differs.argmax()) if differs.any() else None


def _in_words(count: Any) -> str:
    return "any" if count == rules.ANY else str(count)


def _counts(rule: str, cells: bridge.Column, rows: I64) -> I64:
    if not len(rows):
        return rows
    (codes,), labels, _ = number_members([bridge.plain(cells).take(bridge.to_arrow(rows))], True)
    distinct, firsts, inverse = np.unique(codes, return_index=True, return_inverse=True)
    counts = []
    for code, first in zip(distinct.tolist(), firsts.tolist(), strict=True):
        cell = label_of([labels], code)
        try:
            figure = rules.uses(rule, Uses(rules.EVERY, cell))[0].figure
        except InputError:
            figure = ""
        if not isinstance(figure, int):
            also = ", or any" * (rule == "capacity")
            raise Fault(rows[first], f"a {rule} must be a whole number, 0 or more{also}, not {shown(cell)}.")
        counts.append(figure)
    return np.array(counts, np.int64)[inverse]


def _from_file(rule: str, path: str) -> Figures:
    """Members stand in the first column and figures in the second. A first row with a figure is no header."""
    if not os.path.exists(os.path.expanduser(path)):
        raise InputError(
            f"--{rule}: {shown(path)} is no number, no column of the input, no label in a matrix and no "
            "file. Correct it."
        )
    with gathered():
        raw = formats.open_table(path, ReadOptions(header=False, skip_rows=0))
    table = raw.table
    if table.num_columns < 2:
        raise InputError(f"{raw.name} needs two columns for --{rule}: the members, and their figures.")
    members, cells = (raw.scalars(name, f"--{rule}") for name in table.column_names[:2])
    first = str(cells[0].as_py()).strip()
    start = int(not raw.has_header and not is_number(first) and first.lower() not in ("any", ""))
    return from_cells(rule, members[start:], cells[start:], raw.from_text, lambda at: raw.where(at + start))
