"""An excerpt: the few rows of an input by which its reading is judged, as plain text.

A table, an edge list and each axis of a matrix all give an `Excerpt`, so that one sign serves them all. That
of a table has the first rows, the last row, and those of `marks.telling_rows`. A table that is read in pieces
keeps these rows too, and so is judged as it would be whole.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, zip_longest
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import F64, I32
from packing_dist.core.instance import Labels
from packing_dist.core.reading import ReadOptions
from packing_dist.formats.faults import Fault, Place, rows_from
from packing_dist.formats.members import is_gap, mark_spellings, plain_object
from packing_dist.formats.signs.doubt import EDGES, LINES, SETS, Wording
from packing_dist.formats.signs.marks import gap_marks, margin_labels, telling_rows, total_labels
from packing_dist.formats.tables import numerals
from packing_dist.formats.tables.heading import is_number
from packing_dist.formats.tables.layout import Layout
from packing_dist.formats.tables.lists import pattern_of
from packing_dist.formats.tables.raw import RawTable
from packing_dist.formats.tables.roles import flag_value, has_units, sample

#: An input is judged by this many first rows, a wide one by fewer, and a long list by its first members.
FIRST_ROWS = 48
_SAMPLE_CELLS = 4000
_LEAST_ROWS = 8
_WIDEST = 64
_EARLY_ROWS = 512
#: By what share a printed total may differ from the sum of its rows, if those are whole and if not.
_EXACT, _ROUNDED = 1e-12, 1e-3

#: The rows are those of a table of sets, of Python's list or array of sets, or of an edge list; the lines
#: along one axis of a matrix; the names of the sets in an incidence table; or Python's edges with their
#: attributes. A matrix is also judged whole: by its "costs", or by its "cells" if they are edges.
#: The "choices" are the columns of ``--layout ranks``.
Form = Literal["table", "choices", "objects", "edges", "lines", "names", "attributes", "costs", "cells"]


@dataclass
class Excerpt:
    """Some rows of an input. Signs count them from 0, and `where` names their place."""

    form: Form
    name: str
    #: None where a row's label names its place.
    where: Place | None
    #: The member columns, with "" for a gap.
    cells: dict[str, list[str]]
    #: How many rows the input has, or None if it goes on beyond the head of its table.
    count: int | None
    options: ReadOptions
    kind: str | None
    #: Whether a weight was found or given, or the user said that there is none.
    weighed: bool
    #: The members of each row, for the columns that list them.
    lists: dict[str, list[list[str]]] = field(default_factory=dict)
    #: The weights of the first rows, roughly.
    weights: F64 = field(default_factory=lambda: np.zeros(0))
    #: The rows whose weight is the sum of those above or of all others, each with how many weights it sums.
    sums: dict[int, int] = field(default_factory=dict)
    #: The column that names the sets or comes first, where it holds no members.
    margin: list[str] = field(default_factory=list)
    #: For the forms "objects" and "lines": the members of each row as Python holds them.
    objects: Sequence[Sequence[Any]] = ()
    wording: Wording = SETS
    #: The first weights as they are written, if some are percentages or durations.
    in_units: list[str] = field(default_factory=list)
    #: For a graph: the columns or attributes that have no role, each with its first distinct cells.
    unread: dict[str, list[str]] = field(default_factory=dict)
    #: For a graph or the lines of a matrix: the flag that confirms this reading, and whether it is given.
    as_read: str = ""
    is_confirmed: bool = False

    @cached_property
    def values(self) -> dict[str, set[str]]:
        """The distinct members of each column."""
        return {
            name: set(chain.from_iterable(self.lists[name]) if name in self.lists else cells) - {""}
            for name, cells in self.cells.items()
        }

    @cached_property
    def members(self) -> list[str]:
        """The distinct members of all columns, sorted. For edges and lines, all the input's text labels."""
        return sorted(set().union(*self.values.values()))

    @cached_property
    def numeric(self) -> list[str]:
        """The columns that hold numbers, and nothing else but marks for gaps."""
        return [name for name, values in self.values.items() if _are_numbers(values)]

    @cached_property
    def sets(self) -> list[list[str]]:
        """The members of each row."""
        if not self.lists:
            return [list(filter(None, row)) for row in zip(*self.cells.values(), strict=True)]
        columns = [self.lists.get(name) or [[cell] for cell in cells] for name, cells in self.cells.items()]
        return [list(filter(None, chain.from_iterable(row))) for row in zip(*columns, strict=True)]


@dataclass(kw_only=True)
class TableExcerpt(Excerpt):
    """Of a table of sets or edges, whose columns' names and types some signs look at."""

    raw: RawTable
    layout: Layout


@dataclass(kw_only=True)
class MatrixExcerpt(Excerpt):
    """Of a matrix in a table. `costs` has NaN for a blank."""

    rows: Sequence[Any]
    columns: Sequence[Any]
    costs: F64
    has_header: bool
    #: How many of the columns stand to the left of the rows' labels.
    before_labels: int
    #: What the last digit of a cost is worth, or 0 if costs have too many digits.
    unit: float
    #: The columns whose cells are of another type than most.
    strays: list[str]


@dataclass(kw_only=True)
class CellsExcerpt(Excerpt):
    """Of a matrix whose filled cells are edges, with these ends and `weights`."""

    #: The labels, where both axes have their own.
    rows: Sequence[Any] = ()
    columns: Sequence[Any] = ()
    tails: I32
    heads: I32
    #: Off the diagonal, neither all cells nor half of them are filled.
    has_blanks: bool


def _are_numbers(values: set[str]) -> bool:
    if "".join(values).isdecimal():
        return True
    marks = set(gap_marks(values))
    return all(is_number(value) or value in marks for value in values) and any(map(is_number, values))


def _first_rows(width: int) -> int:
    return min(FIRST_ROWS, max(_SAMPLE_CELLS // max(width, 1), _LEAST_ROWS))


def excerpt_of_edges(raw: RawTable, layout: Layout, options: ReadOptions, labels: Labels) -> TableExcerpt:
    """The members of `layout` are the two ends, and `labels` are those of the vertices."""
    excerpt = excerpt_of_table(raw, layout, options, None, "edges")
    excerpt.wording, excerpt.as_read = EDGES, f"--members {flag_value(layout.members)}"
    if isinstance(labels, pa.Array) and bridge.is_text(labels.type):
        excerpt.members = labels.to_pylist()
    elif isinstance(labels, pa.Array):  # Numbers are sorted, and only negative ones can be marks for gaps.
        excerpt.members = sorted({*excerpt.members, *_texts(labels[:FIRST_ROWS].to_pylist(), set())})
    return excerpt


def excerpt_of_cells(
    name: str, options: ReadOptions, tails: I32, heads: I32, weights: F64, n: int
) -> CellsExcerpt:
    """The filled cells of a matrix over `n` vertices."""
    has_blanks = int((tails != heads).sum()) not in (n * (n - 1), n * (n - 1) // 2)
    return CellsExcerpt(
        "cells", name, None, {}, len(tails), options, None, True,
        weights=weights, wording=EDGES, tails=tails, heads=heads, has_blanks=has_blanks,
    )  # fmt: skip


def distinct_texts(cells: bridge.Column | Sequence[Any]) -> list[str]:
    """The first distinct cells of a column or of an attribute, for `Excerpt.unread`."""
    if isinstance(cells, pa.Array | pa.ChunkedArray):
        try:
            first = bridge.plain(cells[:_EARLY_ROWS]).unique()
            cells = _python_cells(
                (first if len(first) >= FIRST_ROWS else bridge.plain(cells).unique())[:FIRST_ROWS]
            )
        except pa.ArrowNotImplementedError:
            return []
    return list(dict.fromkeys(_texts(cells, set(), trim=True)))[:FIRST_ROWS]


def excerpt_of_lines(
    name: str, axis: str, labels: Sequence[Any], lines: F64, options: ReadOptions, kind: str | None
) -> Excerpt:
    """The outer rows or columns of a matrix, and those with the label of a total or of another margin.

    ``lines[i]`` has the costs under ``labels[i]``, with 0 for a blank.
    """
    words = [] if isinstance(labels, range) else [label for label in labels if isinstance(label, str)]
    totals = total_labels(words)
    rows = sorted({0, len(lines) - 1, *map(labels.index, [*totals, *margin_labels(words)])})
    picked, whole = [labels[row] for row in rows], lines.sum(axis=0)
    cells = {axis: _texts(picked, set())}
    excerpt = Excerpt("lines", name, None, cells, len(lines), options, kind, True)
    excerpt.objects = [[label] for label in picked]
    excerpt.members, excerpt.wording = words, LINES._replace(noun=axis)
    for at, row in enumerate(rows):
        if count := _costs_summed(lines, row, whole, is_labelled=labels[row] in totals):
            excerpt.sums[at] = count
    return excerpt


def excerpt_of_table(
    raw: RawTable, layout: Layout, options: ReadOptions, kind: str | None, form: Form = "table"
) -> TableExcerpt:
    table, count = raw.table, raw.table.num_rows
    first = min(_first_rows(len(layout.members)), raw.head.num_rows)
    weights = _rough_weights(raw, layout)
    sums = _sums(weights)
    later: list[int] = []
    if count > first:
        telling = telling_rows(raw, layout).tolist() if form == "table" else []
        later = sorted(row for row in {*sums, *telling, count - 1} if row >= first)
    rows = [*range(first), *later]

    def picked(name: str) -> list[Any]:
        column = table[name]
        parts = [column[:first], *(column[row : row + 1] for row in later)] if later else [column]
        return [cell for part in parts for cell in _python_cells(part)]

    cells, lists, missing = {}, {}, mark_spellings(layout.missing)
    for name in layout.members:
        if bridge.is_list(table[name].type):
            lists[name] = [_texts((cell or [])[:_WIDEST], missing) for cell in picked(name)]
            cells[name] = [";".join(members) for members in lists[name]]
            continue
        cells[name] = _texts(picked(name), missing, trim=raw.from_text)
        if name in layout.lists:
            lists[name] = [_split(cell, *layout.lists[name], missing) for cell in cells[name]]
    margin = layout.set_column or table.column_names[0]
    return TableExcerpt(
        form,
        raw.name,
        lambda at: raw.where(rows[at]),
        cells,
        count if count == raw.head.num_rows else None,
        options,
        kind,
        layout.weight is not None or options.weight is not None,
        lists,
        weights=weights[:first],
        sums={rows.index(row): summed for row, summed in sums.items()},
        margin=[] if margin in (*layout.members, layout.weight) else _texts(picked(margin), set()),
        in_units=written_in_units(raw, [layout.weight] if layout.weight else []),
        raw=raw,
        layout=layout,
    )


def written_in_units(raw: RawTable, columns: Sequence[str]) -> list[str]:
    first = [raw.head[name] for name in columns[:_WIDEST]]
    return [cell for column in first for cell in sample(column)] if any(map(has_units, first)) else []


def excerpt_of_sets(sets: Any, name: str, options: ReadOptions, kind: str | None, weighed: bool) -> Excerpt:
    """The first rows of an array, or the first of a list of sequences."""
    first = sets[: _first_rows(min(len(sets[0]), _WIDEST))]
    rows = first[:, :_WIDEST].tolist() if isinstance(first, np.ndarray) else [row[:_WIDEST] for row in first]
    missing = mark_spellings(options.missing or ())
    cells = {str(place): _texts(column, missing) for place, column in enumerate(zip_longest(*rows))}
    return Excerpt("objects", name, rows_from(name), cells, len(sets), options, kind, weighed, objects=rows)


def _python_cells(column: bridge.Column) -> list[Any]:
    if not column.null_count and pa.types.is_integer(column.type):
        return bridge.to_numpy(column).tolist()
    column = bridge.plain(column)
    # Python's own types for times are slow to make, and cannot hold them all.
    if bridge.is_list(column.type) and pa.types.is_temporal(column.type.value_type):
        return column.cast(pa.large_list(pa.string())).to_pylist()
    return (column.cast(pa.string()) if pa.types.is_temporal(column.type) else column).to_pylist()


def _texts(cells: Sequence[Any], missing: set[str], trim: bool = False) -> list[str]:
    types = set(map(type, cells))
    if types == {str}:
        texts = list(map(str.strip, cells) if trim else cells)
    elif types == {int} and max(map(abs, cells)) < 2**64:
        texts = list(map(str, cells))
    else:
        texts = list(map(_text, cells))
    return ["" if text.strip() in missing else text for text in texts] if missing else texts


def _text(cell: Any) -> str:
    if is_gap(cell):
        return ""
    try:
        return str(plain_object(cell))
    except ValueError:  # Python prints no integer of thousands of digits.
        return f"object {id(cell)}"


def _split(cell: str, separator: str, bracketed: bool, missing: set[str]) -> list[str]:
    """The members that a cell lists, roughly: a separator within quotes parts them too."""
    if bracketed:
        cell = re.sub(r"""np\.\w+\(|^\w*[\[({]+|[\])}'"]""", "", cell)
    return _texts(
        re.split(pattern_of(separator), cell.strip(), maxsplit=_WIDEST)[:_WIDEST], missing, trim=True
    )


def _sums(weights: F64) -> dict[int, int]:
    """The first rows that weigh as much as all above them, or as all others, and how many rows that is."""
    if len(weights) < 3:
        return {}
    found = {}
    with np.errstate(all="ignore"):
        early, total = weights[:_EARLY_ROWS], weights.sum()
        if len(early) < len(weights) and weights.min() >= 0 and early.sum() > 3 * weights.max():
            weights = early  # No later weight is large enough to be the sum of those above it.
        slack = abs(weights) * (_ROUNDED if weights[0] % 1 or weights[1] % 1 else _EXACT)
        above, others = abs(weights.cumsum() - 2 * weights) < slack, abs(total - 2 * weights) < slack
        for row in (above | others).nonzero()[0][:_LEAST_ROWS].tolist():
            summed = np.delete(weights, row) if others[row] else weights[:row]
            # Two equal, huge weights each come close to the sum of all others.
            if len(summed) > 1 and (abs(summed - weights[row]) > slack[row]).all():
                found[row] = len(summed)
    return found


def _costs_summed(lines: F64, row: int, whole: F64, is_labelled: bool) -> int:
    """How many costs a line sums, if it is the sum of all other lines. `whole` is the sum of all."""
    filled = lines[row] != 0
    costs = lines[row, filled]
    is_sum = len(lines) > 2 and len(costs) > 1 and np.allclose(2 * costs, whole[filled], 1e-9, 0)
    # Two equal lines of huge costs each come close to the sum of all others.
    is_sum = is_sum and (is_labelled or (lines[:, filled] == costs).all(axis=1).sum() == 1)
    return len(costs) * (len(lines) - 1) if is_sum else 0


def _rough_weights(raw: RawTable, layout: Layout) -> F64:
    """The weights of the head as floats, or none if one is no number. The encoder refuses that later."""
    if layout.weight is not None and layout.set_column is None:
        column = bridge.whole(raw.head[layout.weight])
        with suppress(pa.ArrowException, Fault):
            if not pa.types.is_integer(column.type) and not pa.types.is_floating(column.type):
                column = numerals.plain_numbers(column, layout.decimal).cast(pa.float64())
            if not column.null_count:
                return bridge.to_numpy(column).astype(np.float64, copy=False)
    return np.zeros(0)
