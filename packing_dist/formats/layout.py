"""Which columns of a table are members, and which is the weight."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from packing_dist.errors import InputError
from packing_dist.formats.faults import Place, listed, shown
from packing_dist.formats.options import ReadOptions


@dataclass(frozen=True)
class RawTable:
    """A table as its file holds it, less blank rows. Its columns have distinct names.

    `from_text` says that the file has no types, so that every cell is text. `place` names a row's line.
    """

    table: pa.Table
    name: str
    from_text: bool = False
    place: Place | None = None


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How the rows of a table become sets. It holds for every piece of that table, and can be pickled.

    Attributes
    ----------
    name
        What messages call the input.
    row_column
        The column that holds the sets' original row numbers, in a kernel file.
    stored
        The options that a kernel file stores.
    """

    name: str
    members: tuple[str, ...]
    weight: str | None
    from_text: bool = False
    row_column: str | None = None
    stored: dict[str, Any] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        """The columns that are read."""
        return [*self.members, *(name for name in (self.weight, self.row_column) if name is not None)]

    @property
    def description(self) -> str:
        weight = "every weight 1" if self.weight is None else f"weight in {listed([self.weight])}"
        return f"members in {listed(self.members)}; {weight}"


def find_column(raw: RawTable, name: str, flag: str) -> str:
    """The column that the user means by `name`, whatever its letter case and the spaces around it."""
    names = raw.table.column_names
    if name in names:
        return name
    matches = [column for column in names if column.strip().casefold() == name.strip().casefold()]
    if len(matches) != 1:
        raise InputError(
            f"{raw.name} has no column {shown(name)} for {flag}. Its columns are: {listed(names)}."
        )
    return matches[0]


def choose_layout(raw: RawTable, options: ReadOptions, leave_out: Collection[str] = ()) -> Layout:
    """Settle the columns' roles. Those in `leave_out` get none."""
    names = [name for name in raw.table.column_names if name not in leave_out]
    if options.weight is None:
        weight = next((name for name in names if name.strip().casefold() == "weight"), None)
    else:
        weight = find_column(raw, options.weight, "--weight")
    if options.members is None:
        members = tuple(name for name in names if name != weight)
    else:
        members = tuple(find_column(raw, name, "--members") for name in options.members)
    if not members:
        raise InputError(f"{raw.name} has no column of members. Its columns are: {listed(names)}.")
    return Layout(name=raw.name, members=members, weight=weight, from_text=raw.from_text)
