"""From a table and its layout to an `Instance`."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from packing_dist.arrays import I64
from packing_dist.formats import bridge
from packing_dist.formats.faults import Place, placed
from packing_dist.formats.layout import Layout
from packing_dist.formats.sets import assemble, list_entries, number_columns, number_ragged
from packing_dist.instance import Instance


def encode(
    table: pa.Table,
    layout: Layout,
    kind: str | None = None,
    rows: I64 | None = None,
    place: Place | None = None,
) -> Instance:
    """The sets in a table, or in any selection of its rows.

    `rows` are the ascending row numbers of the table's rows, by default 0, 1, 2 and so on. `place` names the
    row at a position of `table` in an error message; the default gives its row number.
    """
    if layout.row_column is not None:
        rows = bridge.to_numpy(table[layout.row_column].cast(pa.int64()))
    numbers = np.arange(table.num_rows) if rows is None else rows
    matching = (kind or layout.stored.get("kind")) == "matching"
    columns = [table[name] for name in layout.members]
    with placed(place or (lambda at: f"{layout.name}, row {numbers[at]}")):
        if bridge.is_list(columns[0].type):
            sets = number_ragged(*list_entries(columns[0]), matching, layout.from_text)
        else:
            sets = number_columns(columns, matching, layout.from_text)
        instance = assemble(sets, None if layout.weight is None else table[layout.weight], numbers)
    names = () if bridge.is_list(columns[0].type) else layout.members
    return replace(instance, description=layout.description, columns=names, stored=layout.stored)
