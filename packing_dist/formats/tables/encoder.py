"""Converting a table to an `Instance`, once its layout says what each column holds."""

from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.core.family import gather
from packing_dist.core.instance import Instance, Names, Origins
from packing_dist.core.question import Question
from packing_dist.formats.faults import Fault, Place, placed, shown
from packing_dist.formats.members import GAP, number_members, without_marks
from packing_dist.formats.sets import Numbered, assemble, number_columns, number_lists
from packing_dist.formats.tables import lists, numerals
from packing_dist.formats.tables.layout import Layout
from packing_dist.formats.tables.raw import RawTable, blank_cells, blank_rows
from packing_dist.formats.weights import scale_weights


def encode(
    table: pa.Table,
    layout: Layout,
    kind: str | None = None,
    rows: I64 | None = None,
    place: Place | None = None,
    question: Question | None = None,
) -> Instance:
    """The sets in a table, or in any selection of its rows. A row with neither member nor weight is no set.

    `rows` are the ascending row numbers of the table's rows, by default 0, 1, 2 and so on. `place` names the
    row at a position of `table` in an error message; the default gives its row number. The rules of a
    `question` are resolved too, if the layout was chosen for it.
    """
    numbers = np.arange(table.num_rows) if rows is None else rows
    where = place or (lambda at: f"{layout.name}, row {numbers[at]}")
    table = table.select(layout.columns)
    blank = blank_rows(table.columns[: len(layout.set_columns)], table.num_rows)
    if blank.any():
        kept = np.flatnonzero(~blank)
        table = pa.table([bridge.plain(column) for column in table.columns], names=table.column_names)
        return encode(
            table.take(bridge.to_arrow(kept)),
            layout,
            kind,
            numbers[kept],
            lambda at: where(kept[at]),
            question,
        )
    with placed(where):
        if layout.set_column is None:
            instance = _one_set_a_row(table, layout, kind, numbers)
        else:
            instance = _one_member_a_row(table, layout, kind, numbers)
    names = None if layout.name_column is None else Names(numbers, names_in(table[layout.name_column]))
    instance = replace(
        instance,
        description=layout.description,
        names=names,
        kind="mixed" if kind == "mixed" and layout.members else instance.kind,
    )
    if question is None or not question.has_rules or not instance.sets_in:
        return instance
    raw = RawTable(table, layout.name, layout.from_text, where, semicolons=layout.semicolons)
    return _with_rules(instance, raw, layout, question)


def _with_rules(instance: Instance, raw: RawTable, layout: Layout, question: Question) -> Instance:
    from packing_dist.formats.rules import resolved, tables

    figures = tables.figures_in_table(raw, layout, question, partial(_entries, raw.table, layout))
    if layout.set_column is not None:
        raw = tables.one_row_a_set(raw, question, *_sets_of_rows(raw.table[layout.set_column], layout))
    return resolved(instance, question, raw, figures, layout.given_decimal)


def names_in(column: bridge.Column) -> pa.Array | list[str | None]:
    """The cells as names, which are integers or text."""
    cells = bridge.whole(bridge.plain(column))
    if pa.types.is_nested(cells.type):
        return [None if cell is None else str(cell) for cell in cells.to_pylist()]
    if pa.types.is_binary(cells.type) or pa.types.is_fixed_size_binary(cells.type):
        return [None if cell is None else cell.hex() for cell in cells.to_pylist()]
    return cells if pa.types.is_integer(cells.type) else cells.cast(pa.large_string())


def _weights(table: pa.Table, layout: Layout) -> bridge.Column | None:
    return None if layout.weight is None else numerals.plain_numbers(table[layout.weight], layout.decimal)


def _one_set_a_row(table: pa.Table, layout: Layout, kind: str | None, rows: I64) -> Instance:
    weights = _weights(table, layout)
    is_flat = not layout.lists and not any(bridge.is_list(table[name].type) for name in layout.members)
    if not layout.members:
        sets = Numbered(np.zeros(len(rows) + 1, np.int64), np.zeros(0, np.int32), (None,), 0, 0)
    elif is_flat and kind != "mixed":
        columns = [without_marks(table[name], layout.missing) for name in layout.members]
        sets = number_columns(columns, kind == "matching", layout.from_text)
    else:
        parts = [_entries(table, layout, name) for name in layout.members]
        sets = number_lists(parts, kind, layout.from_text or bool(layout.lists))
    return replace(
        assemble(sets, weights, rows, layout.may_be_empty),
        columns=layout.members if is_flat or kind == "mixed" else (),
        origins=sets.by_column and Origins(layout.members, sets.by_column),
    )


def _one_member_a_row(table: pa.Table, layout: Layout, kind: str | None, rows: I64) -> Instance:
    weights = _weights(table, layout)
    offsets, entries = _entries(table, layout, layout.members[0])
    sets, firsts = _sets_of_rows(table[layout.set_column], layout)
    order = np.argsort(sets, kind="stable")
    offsets, picks = gather(offsets, order)
    offsets = offsets[np.searchsorted(sets[order], np.arange(len(firsts) + 1))]
    weights = None if weights is None else _weight_of_each_set(bridge.whole(weights), sets, firsts)
    try:
        part = offsets, entries.take(bridge.to_arrow(picks))
        numbered = number_lists([part], kind, layout.from_text or bool(layout.lists))
        instance = assemble(numbered, weights, rows[firsts])
    except Fault as fault:
        raise Fault(firsts[fault.position], fault.message) from None
    return replace(instance, origins=numbered.by_column and Origins(layout.members, numbered.by_column))


def _entries(table: pa.Table, layout: Layout, name: str) -> lists.Ragged:
    column = table[name]
    if name in layout.lists:
        offsets, entries = lists.split_cells(without_marks(column, layout.missing), *layout.lists[name])
    elif bridge.is_list(column.type):
        offsets, entries = lists.list_entries(column)
    else:
        offsets, entries = np.arange(len(column) + 1), column
    return offsets, bridge.whole(without_marks(entries, layout.missing))


def _sets_of_rows(names: bridge.Column, layout: Layout) -> tuple[I64, I64]:
    """For one member a row: each row's set, numbered as they first appear, and each set's first row."""
    if pa.types.is_nested(names.type):
        raise Fault(0, f"the set column holds {names.type}, not names. Give another --set-column.")
    (keys,), _, _ = number_members([names], layout.from_text)
    if (keys == GAP).any():
        raise Fault(
            (keys == GAP).argmax(),
            f"the column {shown(layout.set_column)} is empty. Name the set in every row.",
        )
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    in_order = np.sort(firsts)
    return np.searchsorted(in_order, firsts)[inverse], in_order


def _weight_of_each_set(weights: pa.Array, sets: I64, firsts: I64) -> pa.Array:
    """A set's weight stands in any or all of its rows."""
    given = np.flatnonzero(~blank_cells(weights))
    source = firsts.copy()
    source[sets[given[::-1]]] = given[::-1]
    try:
        scaled, scale = scale_weights(weights.take(bridge.to_arrow(given)), lambda: 1)
    except Fault as fault:
        raise Fault(given[fault.position], fault.message) from None
    values = scale.order(scaled)
    differs = values != values[np.searchsorted(given, source[sets[given]])]
    if differs.any():
        at = int(given[differs.argmax()])
        here, before = weights[at].as_py(), weights[int(source[sets[at]])].as_py()
        raise Fault(
            at,
            f"this set has the weight {before} in an earlier row and {here} here. Give each set one weight.",
        )
    return weights.take(bridge.to_arrow(source))
