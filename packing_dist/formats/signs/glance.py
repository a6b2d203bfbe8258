"""The few rows of an input by which its reading is judged, as plain text.

They are the first rows, the last one, and the first row with each mark that would matter wherever it stood.
So a digest of a table that is read in pieces gives the same glance as the whole table.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I64, Bools
from packing_dist.formats.faults import Fault, Place, rows_from
from packing_dist.formats.members import is_gap, mark_spellings, plain_object, without_marks
from packing_dist.formats.options import ReadOptions
from packing_dist.formats.tables import numerals
from packing_dist.formats.tables.heading import is_number
from packing_dist.formats.tables.layout import Layout
from packing_dist.formats.tables.raw import RawTable, blank_cells
from packing_dist.formats.tables.roles import SAMPLE_ROWS

# Python and Arrow both read these patterns, without regard to case.
GAP_MARK = (
    r"nan|nat|n[./]?a\.?|#n/a|#nv|#(?:div/0|ref|value|num|name|null)[!?]|<na>|\\n|null|none|nil|nobody|vacant|tbd|tba|k\.a\.|unassigned"
    r"|\(?(?:empty|blank|missing|none)\)?|-(?:1|9+)(?:[.,]0)?"
    "|[-?._/*\u2013\u2014]+"
)
TOTAL_LABEL = (
    r"(?:[^;|,]*[ *(])?(?:(?:sub-?|grand)?total(?:s|e|es|t)?|sums?|overall|average|avg|mean|median"
    r"|maximum|minimum"
    r"|(?:zwischen|gesamt|end)?summe|(?:ins)?gesamt(?:ergebnis)?|mittelwert|durchschnitt|somme|moyenne|totaal|summa"
    r"|suma|soma|somma|promedio|razem|celkem|toplam|итого|всего|合计|总计|合計|합계|Σ)(?:[ :.*()][^;|,]*)?"
)
#: Hardly any name holds these.
SEPARATORS = ";|\n"

_TELLING = (rf"^\s*(?:{GAP_MARK})\s*$", rf"^\s*{TOTAL_LABEL}$", f"[{SEPARATORS}]")
#: A wide input is judged by fewer rows, and a set in a list by its first members.
_SAMPLE_CELLS = 4000
_LEAST_ROWS = 8
_WIDEST = 64
#: A mark may turn out to be a name, so several are followed.
_MOST_MARKS = 8
#: How far a printed total may be from the sum of its rows.
_TOLERANCE = 1e-9


@dataclass
class Glance:
    """Some rows of an input. Signs count them from 0, and `where` names their place."""

    name: str
    where: Place
    #: The member columns, trimmed, with "" for a gap.
    cells: dict[str, list[str]]
    #: How many rows the input has, or None if it has more than the first ones that are here.
    count: int | None
    options: ReadOptions
    kind: str | None
    #: Whether a weight was found or given, or the user said that there is none.
    weighed: bool
    #: The members of each row, for the columns that list them.
    lists: dict[str, list[list[str]]] = field(default_factory=dict)
    #: The rows whose weight is the sum of those above or of all others, and how many rows they sum.
    sums: dict[int, int] = field(default_factory=dict)
    #: The first column, where it holds no members.
    margin: list[str] = field(default_factory=list)
    #: The rows as Python holds them, if they are not those of a table.
    objects: Sequence[Sequence[Any]] = ()

    @cached_property
    def values(self) -> dict[str, set[str]]:
        """The distinct members of each column."""
        return {
            name: set(chain.from_iterable(self.lists[name]) if name in self.lists else cells) - {""}
            for name, cells in self.cells.items()
        }

    @cached_property
    def members(self) -> list[str]:
        """The distinct members of all columns, sorted."""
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
class TableGlance(Glance):
    raw: RawTable
    layout: Layout


def is_gap_mark(cell: str) -> bool:
    return re.fullmatch(GAP_MARK, cell, re.IGNORECASE) is not None


def is_total_label(cell: str) -> bool:
    return re.fullmatch(TOTAL_LABEL, cell, re.IGNORECASE) is not None


def _are_numbers(values: set[str]) -> bool:
    if "".join(values).isdecimal():
        return True
    return all(is_number(value) or is_gap_mark(value) for value in values) and any(map(is_number, values))


def _first_rows(width: int) -> int:
    return min(SAMPLE_ROWS, max(_SAMPLE_CELLS // max(width, 1), _LEAST_ROWS))


def glance_at_table(raw: RawTable, layout: Layout, options: ReadOptions, kind: str | None) -> TableGlance:
    table, count = raw.table, raw.table.num_rows
    first = min(_first_rows(len(layout.members)), raw.head.num_rows)
    sums = _sums(raw, layout)
    later: list[int] = []
    if count > first:
        later = sorted(row for row in {*sums, *telling_rows(raw, layout).tolist(), count - 1} if row >= first)
    rows = [*range(first), *later]

    def picked(name: str) -> bridge.Column:
        column = table[name]
        if not later:
            return bridge.plain(column)
        return bridge.plain(
            pa.chunked_array(
                [*column[:first].chunks, *(c for r in later for c in column[r : r + 1].chunks)], column.type
            )
        )

    cells, lists, missing = {}, {}, mark_spellings(layout.missing)
    for name in layout.members:
        column = picked(name)
        if bridge.is_list(column.type):
            lists[name] = [_texts((cell or [])[:_WIDEST], missing) for cell in column.to_pylist()]
            cells[name] = [";".join(members) for members in lists[name]]
            continue
        cells[name] = _column_texts(column, missing)
        if name in layout.lists:
            lists[name] = [_split(cell, *layout.lists[name], missing) for cell in cells[name]]
    margin = table.column_names[0]
    return TableGlance(
        raw.name,
        lambda at: raw.where(rows[at]),
        cells,
        None if later else count,
        options,
        kind,
        layout.weight is not None or options.weight is not None,
        lists,
        {rows.index(row): summed for row, summed in sums.items()},
        [] if margin in layout.set_columns else _column_texts(picked(margin), set()),
        raw=raw,
        layout=layout,
    )


def glance_at_sets(sets: Any, name: str, options: ReadOptions, kind: str | None, weighed: bool) -> Glance:
    """The first rows of an array, or the first of a list of sequences."""
    first = sets[: _first_rows(min(len(sets[0]), _WIDEST))]
    rows = first[:, :_WIDEST].tolist() if isinstance(first, np.ndarray) else [row[:_WIDEST] for row in first]
    missing = mark_spellings(options.missing or ())
    cells = {str(place): _texts(column, missing) for place, column in enumerate(zip_longest(*rows))}
    count = len(sets) if len(sets) == len(rows) else None
    return Glance(name, rows_from(name), cells, count, options, kind, weighed, objects=rows)


def _column_texts(column: bridge.Column, missing: set[str]) -> list[str]:
    if pa.types.is_temporal(column.type):
        column = column.cast(pa.string())
    return _texts(column.to_pylist(), missing)


def _texts(cells: Sequence[Any], missing: set[str]) -> list[str]:
    types = set(map(type, cells))
    if types == {str}:
        texts = list(map(str.strip, cells))
    elif types == {int}:
        texts = list(map(str, cells))
    else:
        texts = ["" if is_gap(cell) else str(plain_object(cell)).strip() for cell in cells]
    return ["" if text in missing else text for text in texts] if missing else texts


def _split(cell: str, separator: str, bracketed: bool, missing: set[str]) -> list[str]:
    """The members that a cell lists, roughly: a separator within quotes parts them too."""
    if bracketed:
        cell = re.sub(r"""np\.\w+\(|^\w*[\[({]+|[\])}'"]""", "", cell)
    return _texts(cell.split(None if separator == " " else separator or ",", _WIDEST)[:_WIDEST], missing)


def _sums(raw: RawTable, layout: Layout) -> dict[int, int]:
    """The first row that weighs as much as all above it, and the first that weighs as much as all others."""
    if layout.weight is None or layout.set_column is not None:
        return {}
    try:
        column = numerals.plain_numbers(raw.head[layout.weight], layout.decimal).cast(
            pa.float64(), safe=False
        )
    except (pa.ArrowException, Fault):
        return {}  # The encoder names the weight that is no number.
    if len(column) < 3 or column.null_count:
        return {}
    weights, found = bridge.to_numpy(column), {}
    with np.errstate(all="ignore"):
        running, doubled = np.cumsum(weights), 2 * weights
        slack = _TOLERANCE * np.abs(weights)
        above, others = np.abs(running - doubled) < slack, np.abs(running[-1] - doubled) < slack
        for matches in (above, others) if above.any() or others.any() else ():
            for row in np.flatnonzero(matches)[:_LEAST_ROWS].tolist():
                summed = weights[:row] if matches is above else np.delete(weights, row)
                # Beside one huge weight, another like it is no total.
                if len(summed) > 1 and (np.abs(summed - weights[row]) > slack[row]).all():
                    found[row] = len(summed)
    return found


def telling_rows(raw: RawTable, layout: Layout) -> I64:
    """The first rows, in each member column, with a mark for a gap, the label of a total, or a separator."""
    raw.require_sound(layout.columns)
    rows: set[int] = set()
    for name in layout.members:
        for matches in _telling_cells(raw, layout, name):
            rows.update(np.flatnonzero(matches)[:1].tolist())
    return np.array(sorted(rows), np.int64)


def _telling_cells(raw: RawTable, layout: Layout, name: str) -> list[Bools]:
    column = bridge.plain(raw.table[name])
    if pa.types.is_signed_integer(column.type) or column.type in (pa.float32(), pa.float64()):
        if not (pc.min(column).as_py() or 0) < 0:
            return []
        column = without_marks(column, layout.missing)
        return [(bridge.to_numpy(column) < 0) & bridge.present(column)]
    if not bridge.is_text(column.type):
        return []
    if all(bridge.text_bytes(chunk).isdigit() for chunk in column.chunks):
        return []
    patterns = _TELLING[:2] if name in layout.lists else _TELLING
    distinct = bridge.whole(column) if name in layout.lists else pc.unique(column)
    suspects = distinct.filter(pc.match_substring_regex(distinct, "|".join(patterns), ignore_case=True))
    if not len(suspects := without_marks(suspects, layout.missing).drop_null().unique()):
        return []
    marks, labels, *lists = (
        suspects.filter(pc.match_substring_regex(suspects, each, ignore_case=True)) for each in patterns
    )
    kinds = [labels, *lists, *(marks[at : at + 1] for at in range(min(len(marks), _MOST_MARKS)))]
    found = [bridge.to_numpy(pc.is_in(column, cells)) for cells in kinds]
    if found[0].any():  # Beside other members, such a word is a member too.
        for other in set(layout.members) - {name}:
            found[0] = found[0] & blank_cells(raw.table[other])
    return found
