"""A table as its file holds it, before its columns have roles."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import Bools
from packing_dist.core.settings import DEFAULT
from packing_dist.errors import InputError
from packing_dist.formats.faults import Fault, Place, shown
from packing_dist.formats.members import one_type, without_marks
from packing_dist.formats.tables.heading import YES

_BATCH_CELLS = 1 << 15
#: What programs print after a 0 or a 1, as in 1.000e+00.
_ZEROS = re.compile(r"(?<=^[01])[.,]0*(e\+?0+)?$")


@dataclass(frozen=True)
class RawTable:
    """The cells of a table. Its columns have distinct names."""

    table: pa.Table
    #: What messages call the input.
    name: str
    #: The file has no types, so every cell is text.
    from_text: bool = False
    #: Names the line of a row.
    place: Place | None = None
    #: If not, the columns are called 1, 2, 3 and so on.
    has_header: bool = True
    #: Semicolons stand between cells, as they do in countries where 1.234 is a whole number.
    semicolons: bool = False
    #: The columns that pandas saved as a frame's index.
    index: tuple[str, ...] = ()
    #: It was a dict, whose keys could be the names of sets as well as of columns.
    from_dict: bool = False
    #: The columns that were not read faithfully, such as uncalculated formulas, each with its refusal.
    unsound: dict[str, str] = field(default_factory=dict)
    #: As in `ReadingSettings`.
    head_rows: int = DEFAULT.reading.head_rows

    @property
    def head(self) -> pa.Table:
        return self.table if self.table.num_rows <= self.head_rows else self.table[: self.head_rows]

    def require_sound(self, columns: Iterable[str]) -> None:
        for name in columns:
            if name in self.unsound:
                raise InputError(self.unsound[name])

    def scalars(self, name: str, flag: str, missing: Sequence[str] | None = None) -> bridge.Column:
        """A column that must have one value a cell, with null for each mark of `missing`."""
        column = without_marks(self.table[name], missing or ())
        if pa.types.is_nested(column.type):
            raise InputError(
                f"{self.name}: the column {shown(name)} holds {column.type}, not numbers or text. Name "
                f"another with {flag}."
            )
        return column

    def where(self, position: int) -> str:
        return f"{self.name}, row {position}" if self.place is None else self.place(position)


def rows_to_table(rows: Iterator[list[str]], names: Sequence[str], name: str, most_bytes: int) -> pa.Table:
    """A table of text from rows of the right width. Even empty cells count towards `most_bytes`."""
    schema = pa.schema([(column, pa.string()) for column in names])
    batches, cells = [], 0
    while batch := list(islice(rows, max(_BATCH_CELLS // len(names), 64))):
        cells += len(batch) * len(names)
        if 8 * cells > most_bytes:
            raise InputError(
                f"{name}: filling every row to {len(names):,} columns takes more than {cells:,} cells, "
                "nearly all empty. Put the members of a set in one cell, or one in each row."
            )
        batches.append(pa.record_batch(list(map(bridge.texts, zip(*batch, strict=True))), schema=schema))
    return pa.Table.from_batches(batches, schema)


def blank_cells(column: bridge.Column) -> Bools:
    """Where a column has null, NaN, or nothing but white space."""
    column = bridge.plain(column)
    blank = ~bridge.present(column)
    if bridge.is_text(column.type):
        blank |= (bridge.to_numpy(pc.binary_length(column)) == 0) | bridge.to_numpy(pc.utf8_is_space(column))
    elif pa.types.is_floating(column.type):
        blank |= np.isnan(bridge.to_numpy(column))
    return blank


def yes_cells(column: bridge.Column, words: Collection[str], refusal: Callable[[Any], str]) -> Bools:
    """Where a column says yes. A blank says no, and a cell that is none of the `words` is a `Fault`."""
    encoded = bridge.whole(column).dictionary_encode(null_encoding="encode")
    codes, says = bridge.to_numpy(encoded.indices), []
    for code, cell in enumerate(one_type([encoded.dictionary])[0].to_pylist()):
        text = "" if cell is None else _ZEROS.sub("", str(cell).strip().casefold())
        if text and text not in words:
            raise Fault((codes == code).argmax(), refusal(cell))
        says.append(text in YES)
    return np.array(says, np.bool_)[codes]


def blank_rows(columns: Iterable[bridge.Column], length: int) -> Bools:
    blank = np.ones(length, bool)
    for column in columns:
        blank &= blank_cells(column)
        if not blank.any():
            break
    return blank


def without_blank_rows(table: pa.Table) -> pa.Table:
    blank = blank_rows(table.columns, table.num_rows)
    return table.filter(bridge.to_arrow(~blank)) if blank.any() else table
