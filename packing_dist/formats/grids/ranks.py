"""Ranked choices, a chooser a row: the matrix whose cells are 1 for a first choice, 2 for a second."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np

from packing_dist.core import bridge
from packing_dist.core.instance import Instance, label_of
from packing_dist.core.question import Question
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.faults import Fault, listed, placed, shown
from packing_dist.formats.grids.instances import check_question, matrix_instance
from packing_dist.formats.grids.labels import is_aside, row_labels
from packing_dist.formats.members import GAP, number_members
from packing_dist.formats.notices import left_out, notice
from packing_dist.formats.readers import memory
from packing_dist.formats.signs import judge
from packing_dist.formats.signs.excerpt import excerpt_of_table
from packing_dist.formats.tables import roles
from packing_dist.formats.tables.layout import Layout, find_column
from packing_dist.formats.tables.raw import RawTable, blank_rows


def as_table(data: Any) -> Any:
    """Python's rows, or a dict from each chooser to a list of choices, as columns. A table stays as it is."""
    if isinstance(data, Mapping) and not roles.choices(list(map(str, data))):
        if not all(isinstance(each, list | tuple) for each in data.values()):
            raise InputError("--layout ranks takes a dict from each chooser to a list of choices.")
        data = [(chooser, *choices) for chooser, choices in data.items()]
    if memory.is_table(data):
        return data
    rows = data.tolist() if isinstance(data, np.ndarray) else data
    if not isinstance(rows, list) or not rows or not all(isinstance(row, list | tuple) for row in rows):
        raise InputError("--layout ranks takes a table, or lists of a chooser and then the choices in order.")
    return {f"choice {at}" if at else "chooser": list(cells) for at, cells in enumerate(zip_longest(*rows))}


def read_ranks(raw: RawTable, options: ReadOptions, kind: str | None, question: Question | None) -> Instance:
    check_question(raw.name, options, kind, False)
    named = [find_column(raw, name, "--members") for name in options.members or ()]
    free = [name for name in raw.table.column_names if name not in named and not is_aside(raw, name)]
    if (
        len(free) > 1
        and free[0] in raw.index
        and roles.is_unnamed(free[0])
        and roles.is_numeric(raw.head[free[0]])
    ):
        free = free[1:]  # pandas numbers the rows of every frame.
    chooser = [find_column(raw, options.name, "--name")] if options.name else free[:1]
    columns = named or [name for name in free if name not in chooser]
    filled = np.flatnonzero(~blank_rows(raw.table.columns, raw.table.num_rows))
    raw = replace(raw, table=raw.table.take(bridge.to_arrow(filled)), place=partial(_among, raw, filled))
    read = {*chooser, *columns}
    if question is not None and question.has_rules:
        from packing_dist.formats.rules import resolved, tables

        read |= {name for *_, name in tables.named_figures(question, raw.table.column_names)}
        raw, columns, figures = tables.figures_in_matrix(raw, question, columns, chooser, False)
    if not columns or not chooser:
        raise InputError(f"{raw.name}: --layout ranks needs a column of choosers, and then their choices.")
    raw.require_sound([*chooser, *columns])
    instance = _matrix(raw, options, chooser, columns)
    layout = Layout(name=raw.name, members=tuple(columns), weight=None, missing=options.missing or ())
    judge(excerpt_of_table(raw, layout, options, kind, "choices"))
    if not named and 1 < len(ranked := roles.choices(columns)) < len(columns):
        notice(
            f"{raw.name}: {listed(columns)} are all read as choices. If only some are, give --members "
            f"{roles.flag_value(ranked)}. If not, give --members {roles.flag_value(columns)}."
        )
    unread = [name for name in raw.table.column_names if name not in read and not roles.is_unnamed(name)]
    description = f"rows in {listed(chooser)}; columns in {listed(columns)}, which weigh 1, 2 and so on"
    description += left_out(raw.name, unread, bool(named))
    instance = replace(instance, description=description, ranked=True)
    if question is not None and question.has_rules:
        return resolved(instance, question, figures=figures)
    return instance


def _among(raw: RawTable, rows: np.ndarray, at: int) -> str:
    return raw.where(int(rows[at]))


def _matrix(raw: RawTable, options: ReadOptions, chooser: list[str], columns: list[str]) -> Instance:
    with placed(raw.where):
        cells = [raw.scalars(name, "--members", options.missing) for name in columns]
        numbers, labels, _ = number_members(cells, raw.from_text)
        codes = np.column_stack(numbers)
        rows, ranks = np.nonzero(codes != GAP)
        choices, chosen = np.unique(codes[rows, ranks], return_inverse=True)
        if not len(choices):
            raise InputError(f"{raw.name} has no choices in {listed(columns)}. Fill them in.")
        places = rows * len(choices) + chosen
        order = np.argsort(places, kind="stable")
        if len(again := order[1:][np.diff(places[order]) == 0]):
            choice = shown(label_of([labels], choices[chosen[again[0]]]))
            raise Fault(
                rows[again[0]],
                f"{choice} is chosen twice. Leave the later cell blank, or name the mark with --missing.",
            )
    return matrix_instance(
        (len(codes), len(choices)),
        places[order],
        bridge.to_arrow(ranks[order] + 1),
        lambda cell: raw.where(cell // len(choices)),
        (row_labels(raw, chooser), [label_of([labels], code) for code in choices]),
    )
