"""A table with one edge a row: which columns hold the ends, the weight and the marks of ``--starts``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I32, Bools
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.edges.doubts import mention_doubts
from packing_dist.formats.edges.rows import Edges, marks, weights_or_one
from packing_dist.formats.faults import Fault, listed, placed, shown
from packing_dist.formats.members import GAP, number_members
from packing_dist.formats.readers.memory import given_weights
from packing_dist.formats.tables import numerals, roles
from packing_dist.formats.tables.heading import is_number
from packing_dist.formats.tables.layout import find_column
from packing_dist.formats.tables.raw import RawTable, blank_cells, blank_rows

#: What an edge's first and second end are usually called.
_ENDS = (
    ("source", "target"),
    ("source", "destination"),
    ("origin", "destination"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("tail", "head"),
    ("donor", "patient"),
    ("donor", "recipient"),
)
_FILLERS = frozenset({"id", "node", "vertex", "name", "pair"})


def is_header(cells: Sequence[str], options: ReadOptions) -> bool:
    """Whether the cells of a row plainly name the columns of a table of edges."""
    named = {name.casefold() for name in (*(options.members or ()), options.starts or "", "weight") if name}
    return not any(map(is_number, cells)) and (
        _named_ends(cells) is not None or not named.isdisjoint(map(str.casefold, cells))
    )


def from_table(raw: RawTable, options: ReadOptions, weights: Any = None) -> Edges:
    if not raw.table.num_rows:
        raise InputError(f"{raw.name} is empty: it has no edges. Give one edge a row.")
    starts = options.starts and find_column(raw, options.starts, "--starts")
    ends, weight = _choose_columns(raw, options, starts, weights is not None)
    raw.require_sound(filter(None, [*ends, weight, starts]))
    with placed(raw.where):
        (tails, heads), labels, n = number_members([_vertices(raw, e, options) for e in ends], raw.from_text)
        whole = _check_ends(raw, ends, weight, (tails, heads), options)
        marked = marks(raw.table[starts])[whole] if starts else None
        column = None if weight is None else _weights(raw, weight, options)
    rows = np.flatnonzero(whole)
    if weights is not None:
        column = given_weights(weights, raw.table.num_rows)

    def place(at: int) -> str:
        return raw.where(int(rows[at]))

    if column is not None:
        column = weights_or_one(column if whole.all() else column.take(bridge.to_arrow(rows)), place)
    used = np.zeros(n + 1, np.bool_)
    used[tails] = used[heads] = True  # A gap marks the spare place at the end.
    weighing = "every edge weighs 1" if column is None else f"weight in {listed([weight or 'weights='])}"
    mention_doubts(raw, ends, labels, options)
    return Edges(
        name=raw.name,
        place=place,
        description=f"edges from {listed(ends[:1])} to {listed(ends[1:])}; {weighing}",
        tails=tails[rows],
        heads=heads[rows],
        rows=rows,
        weights=column,
        starts=marked,
        vertices=np.flatnonzero(used[:n]),
        labels=labels,
        n=n,
    )


def _choose_columns(
    raw: RawTable, options: ReadOptions, starts: str | None, weights_given: bool
) -> tuple[list[str], str | None]:
    """The columns of the two ends, and that of the weight."""
    ends = [find_column(raw, name, "--members") for name in options.members or ()]
    if options.members and len(ends) != 2:
        raise InputError(f"An edge has two ends, so --members must name two columns, not {len(ends)}.")
    weight = _named_weight(raw, options, [*ends, starts])
    if weights_given and weight is not None:
        raise InputError(f"{raw.name} has a weight column, and weights= is given too. Leave out one of them.")
    taken = [name for name in (*ends, weight, starts) if name]
    if twice := [name for name in taken if taken.count(name) > 1]:
        raise InputError(f"{raw.name}: the column {shown(twice[0])} is named twice. Give each one role.")
    free = [name for name in raw.table.column_names if name not in taken and name.casefold() != "weight"]
    settled = weights_given or weight is not None or options.weight is not None
    if ends:
        if not settled:
            roles.mention_unused_weight(raw, free)
        return ends, weight
    if len(free) > 2:
        aside = roles.side_columns(raw, free)
        free = [name for name in free if name not in aside and not blank_cells(raw.table[name]).all()]
    unnamed = not raw.has_header or raw.table.column_names == ["0", "1", "2"]  # As pandas numbers them.
    if unnamed and len(free) == 3 and (not settled or options.weight == "none"):
        return free[:2], None if settled else free[2]
    ends = _named_ends(free) or free
    numeric = [name for name in free if name not in ends[:2] and roles.is_numeric(raw.table[name])]
    if len(ends) != 2 or (numeric and not settled):
        raise InputError(_which_columns(raw, ends, [] if settled else numeric))
    return ends, weight


def _named_weight(raw: RawTable, options: ReadOptions, taken: Sequence[str | None]) -> str | None:
    names = raw.table.column_names
    if options.weight in ("none", "last") and options.weight not in map(str.casefold, names):
        return None if options.weight == "none" else names[-1]
    if options.weight is not None:
        return find_column(raw, options.weight, "--weight")
    found = [name for name in names if name.casefold().split(".")[0] == "weight" and name not in taken]
    if len(found) > 1:
        raise InputError(f"{raw.name} has several weight columns: {listed(found)}. Choose one with --weight.")
    return found[0] if found else None


def _named_ends(names: Sequence[str]) -> list[str] | None:
    """The two columns whose names say that they are an edge's ends, the first end first."""
    cores = [[word for word in roles.words_of(name) if word not in _FILLERS] for name in names]
    for pair in _ENDS:
        if all(cores.count([word]) == 1 for word in pair):
            return [names[cores.index([word])] for word in pair]
    return None


def _which_columns(raw: RawTable, ends: Sequence[str], numeric: Sequence[str]) -> str:
    columns = f"The columns are: {listed(raw.table.column_names)}."
    if len(ends) < 2:
        return (
            f"{raw.name}: an edge needs two columns for its ends, and there is "
            f"{'only one' if ends else 'none'}. Give --delimiter if they were not told apart. {columns}"
        )
    weight = roles.flag_value(numeric[-1:])
    if len(ends) == 2 or (len(ends) == 3 and numeric):
        members = "" if len(ends) == 2 else f" with --members {roles.flag_value(ends[:2])}"
        return (
            f"{raw.name}: the column {shown(numeric[-1])} may be the edges' weight. Give --weight {weight} "
            f"if it is, or else --weight none{members}. {columns}"
        )
    return (
        f"{raw.name}: cannot tell which two columns are the ends of an edge. Name them, as in --members "
        f"{roles.flag_value(ends[:2])}{f', and the weight, as in --weight {weight}' * bool(numeric)}. "
        f"{columns}"
    )


def _vertices(raw: RawTable, name: str, options: ReadOptions) -> bridge.Column:
    """The column, with gaps where ``--missing`` says so."""
    column = bridge.plain(raw.table[name])
    if pa.types.is_nested(column.type):
        raise InputError(
            f"{raw.name}: the column {shown(name)} holds {column.type}, and a vertex must be a number or "
            "text. Name other columns with --members."
        )
    if not options.missing:
        return column
    kept = ~_is_missing(column, options)
    return bridge.whole(column).take(bridge.to_arrow(np.arange(len(column)), kept))


def _is_missing(column: bridge.Column, options: ReadOptions) -> Bools:
    cells = pc.utf8_trim_whitespace(bridge.whole(bridge.plain(column)).cast(pa.string()))
    return bridge.to_numpy(pc.is_in(cells, bridge.texts(options.missing or ()).cast(cells.type)))


def _check_ends(
    raw: RawTable, names: Sequence[str], weight: str | None, ends: Sequence[I32], options: ReadOptions
) -> Bools:
    """Which rows are edges. The others are blank, or are lone vertices beside a ``--missing`` cell."""
    whole = (ends[0] != GAP) & (ends[1] != GAP)
    if whole.all():
        return whole
    columns = [raw.table[name] for name in (*names, weight) if name]
    fine = whole | blank_rows(columns, len(whole))
    if options.missing:
        fine |= _is_missing(columns[0], options) | _is_missing(columns[1], options)
    if not fine.all():
        at = int(fine.argmin())
        raise Fault(
            at,
            f"an edge needs two ends, and the column {shown(names[int(ends[0][at] != GAP)])} is empty. "
            "Fill it in or delete the row.",
        )
    return whole


def _weights(raw: RawTable, name: str, options: ReadOptions) -> bridge.Column:
    column = raw.table[name]
    return numerals.plain_numbers(column, options.decimal or numerals.decimal_mark(column, raw.semicolons))
