"""Converting a table to an `Instance`, once its layout says what each column holds."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.core.family import gather
from packing_dist.core.instance import Instance
from packing_dist.formats.faults import Fault, Place, placed, shown
from packing_dist.formats.members import GAP, number_members
from packing_dist.formats.sets import assemble, number_columns, number_ragged
from packing_dist.formats.tables import lists, numerals
from packing_dist.formats.tables.layout import Layout
from packing_dist.formats.tables.raw import blank_cells, blank_rows
from packing_dist.formats.weights import scale_weights


def encode(
    table: pa.Table,
    layout: Layout,
    kind: str | None = None,
    rows: I64 | None = None,
    place: Place | None = None,
) -> Instance:
    """The sets in a table, or in any selection of its rows. A row with neither member nor weight is no set.

    `rows` are the ascending row numbers of the table's rows, by default 0, 1, 2 and so on. `place` names the
    row at a position of `table` in an error message; the default gives its row number.
    """
    numbers = np.arange(table.num_rows) if rows is None else rows
    where = place or (lambda at: f"{layout.name}, row {numbers[at]}")
    table = table.select(layout.columns)
    blank = blank_rows(table.columns, table.num_rows)
    if blank.any():
        kept = np.flatnonzero(~blank)
        table = pa.table([bridge.plain(column) for column in table.columns], names=table.column_names)
        return encode(
            table.take(bridge.to_arrow(kept)), layout, kind, numbers[kept], lambda at: where(kept[at])
        )
    with placed(where):
        instance = _encode(table, layout, kind == "matching", numbers)
    return replace(instance, description=layout.description)


def _encode(table: pa.Table, layout: Layout, matching: bool, rows: I64) -> Instance:
    weights = None if layout.weight is None else numerals.plain_numbers(table[layout.weight], layout.decimal)
    columns = [table[name] for name in layout.members]
    if layout.set_column is None and not layout.lists and not any(bridge.is_list(c.type) for c in columns):
        instance = assemble(number_columns(columns, matching, layout.from_text), weights, rows)
        return replace(instance, columns=layout.members)
    offsets, entries = lists.side_by_side([_entries(table, layout, name) for name in layout.members])
    from_text = layout.from_text or bool(layout.lists)
    if layout.set_column is None:
        return assemble(number_ragged(offsets, entries, matching, from_text), weights, rows)
    sets, firsts = _sets_of_rows(table[layout.set_column], layout)
    order = np.argsort(sets, kind="stable")
    offsets, picks = gather(offsets, order)
    offsets = offsets[np.searchsorted(sets[order], np.arange(len(firsts) + 1))]
    weights = None if weights is None else _weight_of_each_set(bridge.whole(weights), sets, firsts)
    try:
        numbered = number_ragged(offsets, entries.take(bridge.to_arrow(picks)), matching, from_text)
        return assemble(numbered, weights, rows[firsts])
    except Fault as fault:
        raise Fault(firsts[fault.position], fault.message) from None


def _entries(table: pa.Table, layout: Layout, name: str) -> lists.Ragged:
    column = table[name]
    if name in layout.lists:
        return lists.split_cells(column, *layout.lists[name])
    if bridge.is_list(column.type):
        return lists.list_entries(column)
    return np.arange(len(column) + 1), bridge.whole(bridge.plain(column))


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
