"""The columns of a table, and the lines of a matrix, that rules take their figures or spans from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.core.instance import AXES, matching_names
from packing_dist.core.question import Question
from packing_dist.core.rules import EVERY, Uses
from packing_dist.errors import InputError
from packing_dist.formats.faults import listed, shown
from packing_dist.formats.members import number_members
from packing_dist.formats.rules.figures import Figures, first_of_each, from_cells
from packing_dist.formats.rules.spans import is_for_spans
from packing_dist.formats.tables.layout import Layout, find_column
from packing_dist.formats.tables.lists import Ragged
from packing_dist.formats.tables.raw import RawTable, blank_cells


def named_figures(question: Question, names: Sequence[str]) -> Iterator[tuple[str, Uses, str]]:
    """Each rule whose figure is one of these names: its kind, the rule, and that name."""
    for rule in "capacity", "demand":
        for uses in getattr(question, rule):
            if isinstance(uses.figure, str) and (found := matching_names(names, uses.figure)):
                yield rule, uses, found[0]


def set_columns(raw: RawTable, question: Question) -> list[str]:
    """The columns that say something of each set: the cells of its totals, its span and its place."""
    totals = [find_column(raw, each.column, "--total") for each in question.total]
    return [*totals, *(find_column(raw, name, "--intervals") for name in question.intervals)]


def rule_columns(raw: RawTable, question: Question, members: Sequence[str]) -> list[str]:
    """The columns that hold no members. A PLACE does if `members` or a rule about members names it."""
    names = set_columns(raw, question)
    named = [*members, *question.cover, *(each.column for each in (*question.capacity, *question.demand))]
    if len(question.intervals) > 2 and any(matching_names(names[-1:], each) for each in named):
        names.pop()
    return list(
        dict.fromkeys([*names, *(name for *_, name in named_figures(question, raw.table.column_names))])
    )


def figures_in_table(
    raw: RawTable, layout: Layout, question: Question, entries: Callable[[str], Ragged]
) -> dict[Uses, Figures]:
    """`entries` gives the members of a column, row by row."""
    found = {}
    for rule, uses, name in named_figures(question, raw.table.column_names):
        if is_for_spans(uses, question):
            owners = [find_column(raw, place, "--intervals") for place in question.intervals[2:]]
        elif uses.column == EVERY and len(layout.members) != 1:
            raise InputError(
                f"--{rule}: whose figures does {shown(name)} hold? Write COL={name}, with one of: "
                f"{listed(layout.members)}."
            )
        else:
            owners = (
                [*layout.members] if uses.column == EVERY else matching_names(layout.members, uses.column)
            )
        for owner in owners[:1]:
            offsets, members = entries(owner)
            rows = np.repeat(np.arange(raw.table.num_rows), np.diff(offsets))
            each = _rows(raw, rows, [name])
            is_text = raw.from_text or bool(layout.lists)
            found[uses] = from_cells(rule, members, each.scalars(name, f"--{rule}"), is_text, each.where)
    return found


def one_row_a_set(raw: RawTable, question: Question, sets: I64, firsts: I64) -> RawTable:
    """For one member a row. As a weight does, a set's cell stands in any or all of its rows."""
    columns = {}
    for name in set_columns(raw, question):
        column = raw.scalars(name, "--total or --intervals")
        rows, chosen = np.flatnonzero(~blank_cells(column)), firsts.copy()
        sources, differs = first_of_each(sets[rows], number_members([column], raw.from_text)[0][0][rows])
        if differs is not None:
            raise InputError(
                f"{raw.where(int(rows[differs]))}: this set has another {shown(name)} in an earlier row. "
                "Give each set one."
            )
        chosen[sets[rows]] = rows[sources]
        columns[name] = column.take(bridge.to_arrow(chosen))
    return replace(raw, table=pa.table(columns), place=lambda at: raw.where(int(firsts[at])))


def figures_in_matrix(
    raw: RawTable, question: Question, columns: list[str], labelled: list[str], has_rows: bool
) -> tuple[RawTable, list[str], dict[Uses, Figures]]:
    """The table and its `columns` without the lines that hold figures, and those figures.

    A column has those of the rows. If `has_rows`, a row may have those of the columns.
    """
    beside = [each for each in named_figures(question, raw.table.column_names) if _is_for(each[1], AXES[0])]
    labels = [str(cell).strip() for cell in raw.table[labelled[0]].to_pylist()] if labelled else []
    below = [each for each in named_figures(question, labels * has_rows) if _is_for(each[1], AXES[1])]
    if (beside or below) and len(labelled) > 1:
        raise InputError(f"{raw.name}: with figures in the matrix, its rows need one column of labels.")
    columns = [name for name in columns if name not in (each[2] for each in beside)]
    kept = np.flatnonzero(~np.isin(labels, [each[2] for each in below])) if below else None
    rest, found = raw if kept is None else _rows(raw, kept, raw.table.column_names), {}
    for rule, uses, name in beside:
        members = rest.table[labelled[0]] if labelled else bridge.to_arrow(np.arange(rest.table.num_rows))
        found[uses] = from_cells(rule, members, rest.scalars(name, f"--{rule}"), raw.from_text, rest.where)
    for rule, uses, label in below:
        if labels.count(label) > 1 or uses in found:
            raise InputError(f"{raw.name}: two lines have the label {shown(label)}. Give each its own.")
        found[uses] = _in_row(raw, rule, labels.index(label), columns)
    return rest, columns, found


def _is_for(uses: Uses, axis: str) -> bool:
    return uses.column.casefold() in (axis, EVERY)


def _in_row(raw: RawTable, rule: str, row: int, columns: list[str]) -> Figures:
    cells = (raw.table[name][row].as_py() for name in columns)
    texts = bridge.texts("" if cell is None or cell != cell else str(cell) for cell in cells)
    members = bridge.texts(columns) if raw.has_header else bridge.to_arrow(np.arange(len(columns)))
    return from_cells(
        rule, members, texts, False, lambda at: f"{raw.where(row)}, column {shown(columns[at])}"
    )


def _rows(raw: RawTable, rows: I64, names: Sequence[str]) -> RawTable:
    table = pa.table({name: bridge.plain(raw.table[name]).take(bridge.to_arrow(rows)) for name in names})
    return replace(raw, table=table, place=lambda at: raw.where(int(rows[at])))
