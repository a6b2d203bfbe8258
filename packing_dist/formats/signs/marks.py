"""Cells that are looked for in the whole input: marks for gaps, labels of totals, and separators."""

import re
from collections.abc import Collection, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I64, Bools
from packing_dist.formats.members import mark_spellings, without_marks
from packing_dist.formats.tables.layout import Layout
from packing_dist.formats.tables.raw import RawTable, blank_cells
from packing_dist.formats.tables.roles import vocabulary

_GAP_WORDS = vocabulary(
    r"nan nat na n/a n.a. k.a. <na> \n null none (none) nil nobody vacant unassigned unknown tbd tba "
    "empty (empty) blank (blank) missing #n/a #nv #div/0! #ref! #value! #num! #name? #null!"
)
_GAP_SIGNS = re.compile("[- ?._/*\u2013\u2014]+|-(?:1|9+)(?:[.,]0)?")
_TOTAL_WORDS = vocabulary(
    "total totals subtotal subtotals grandtotal sum sums overall average avg mean median maximum minimum "
    "count stdev summe zwischensumme gesamtsumme gesamt insgesamt gesamtergebnis mittelwert durchschnitt "
    "somme moyenne totale totales totaal summa suma soma somma promedio razem celkem toplam "
    "итого всего 合计 总计 合計 합계"
)
#: Beside a matrix, these words head the margins of a transport problem, or the weights of a list of sets.
_MARGIN = re.compile(
    r"(?i:supply|demand|weight|(?:\w+ )?(?:capacity|needed|required|quota|limit|slots|seats|headcount))"
    r"|[Mm](?:ax|in)\.?[ _][a-z]+s"
)
_DEMAND = re.compile(r"(?i)(?:.*[ _])?(?:demand|needed|required|headcount)|min\.?[ _][a-z]+s")
_CAPACITY = re.compile(r"(?i)(?:.*[ _])?(?:supply|capacity|quota|limit|slots|seats|places)|max\.?[ _][a-z]+s")
#: These characters are rare in names, so a cell with one probably lists several members.
SEPARATORS = ";|\n"

#: Among more distinct cells than this, it pays to compile a pattern for Arrow that drops the ordinary ones.
_MANY_CELLS = 1024
_UNUSUAL = rf"^\s*(?:{'|'.join(map(re.escape, sorted(_GAP_WORDS)))}|{_GAP_SIGNS.pattern})\s*$|" + "|".join(
    sorted(_TOTAL_WORDS)
)
#: How many distinct marks get a row in the excerpt. One is too few, since it may prove to be a name.
_MOST_MARKS = 8
_FLOATS = (pa.float32(), pa.float64())
_BREAKS = str.maketrans(dict.fromkeys(":.*()", " "))


def gap_marks(cells: Collection[str]) -> list[str]:
    """Those of these cells that people and programs write for nothing."""
    if "".join(cells).isalnum() and _GAP_WORDS.isdisjoint(map(str.lower, cells)):
        return []
    return [
        cell
        for cell in cells
        if cell.lower() in _GAP_WORDS or (not cell[:1].isalnum() and _GAP_SIGNS.fullmatch(cell))
    ]


def total_labels(cells: Collection[str]) -> list[str]:
    """Those of these cells that have a word such as total, and are no lists."""
    if not _has_a_total(" ".join(cells)):
        return []
    return [cell for cell in cells if _has_a_total(cell) and not re.search("[;|,]", cell)]


def is_aggregate_label(label: object) -> bool:
    """Whether a pivot table could give this label to its margins. That of pandas is All."""
    return isinstance(label, str) and (label.casefold() == "all" or bool(total_labels([label])))


def margin_labels(cells: Collection[str]) -> list[str]:
    return list(filter(_MARGIN.fullmatch, cells))


def margin_rule(label: str) -> str | None:
    """The rule whose figures a line or a column with this label may hold."""
    return "demand" if _DEMAND.fullmatch(label) else "capacity" if _CAPACITY.fullmatch(label) else None


def whole_numbers(values: Iterable[str]) -> list[int]:
    """The values, if all are whole numbers of an ordinary length. Otherwise none."""
    try:
        return [int(value[:30].removesuffix(".0")) for value in values]
    except ValueError:
        return []


def _has_a_total(text: str) -> bool:
    return not _TOTAL_WORDS.isdisjoint(text.lower().translate(_BREAKS).split())


def telling_rows(raw: RawTable, layout: Layout) -> I64:
    """The first rows, in each member column, with a mark for a gap, the label of a total, or a separator."""
    raw.require_sound(layout.columns)
    columns = {name: bridge.plain(raw.table[name]) for name in layout.members}
    found = [_negative(column, layout) for column in columns.values() if _has_negatives(column)]
    texts = [name for name, column in columns.items() if _has_words(column)]
    for are_lists in False, True:
        if names := [name for name in texts if (name in layout.lists) == are_lists]:
            found += _telling_text(columns, names, "" if are_lists else SEPARATORS, layout)
    return np.array(sorted({int(matches.argmax()) for matches in found if matches.any()}), np.int64)


def _has_negatives(column: bridge.Column) -> bool:
    is_signed = pa.types.is_signed_integer(column.type) or column.type in _FLOATS
    return is_signed and (pc.min(column).as_py() or 0) < 0


def _negative(column: bridge.Column, layout: Layout) -> Bools:
    column = without_marks(column, layout.missing)
    return (bridge.to_numpy(column) < 0) & bridge.present(column)


def _chunks(column: bridge.Column) -> list[pa.Array]:
    return getattr(column, "chunks", [column])


def _has_words(column: bridge.Column) -> bool:
    return bridge.is_text(column.type) and not all(bridge.text_bytes(c).isdigit() for c in _chunks(column))


def _telling_text(
    columns: dict[str, bridge.Column], names: list[str], separators: str, layout: Layout
) -> list[Bools]:
    """For each named column, where it has each mark for a gap, a separator, or a lone label of a total."""
    kind = columns[names[0]].type
    alike = (columns[name] if columns[name].type == kind else columns[name].cast(kind) for name in names)
    joined = pa.chunked_array([chunk for column in alike for chunk in _chunks(column)], kind)
    cells = _suspects(joined, separators, mark_spellings(layout.missing))
    trimmed = list(dict.fromkeys(map(str.strip, cells)))

    def rows_of(texts: Collection[str]) -> list[Bools]:
        written = bridge.texts(cell for cell in cells if cell.strip() in texts)
        return [bridge.to_numpy(pc.is_in(columns[name], written.cast(columns[name].type))) for name in names]

    kinds = [{mark} for mark in gap_marks(trimmed)[:_MOST_MARKS]]
    if any(map("".join(trimmed).__contains__, separators)):
        kinds.append({cell for cell in trimmed if any(map(cell.__contains__, separators))})
    found = [rows for texts in kinds for rows in rows_of(texts)]
    if labels := set(total_labels(trimmed)):  # Beside other members, such a word is a member too.
        found += [_alone(rows, list(columns.values())) for rows in rows_of(labels)]
    return found


def _alone(rows: Bools, columns: list[bridge.Column]) -> Bools:
    """Those of these rows in which just one of the columns is filled."""
    some, alone = np.flatnonzero(rows), np.zeros(len(rows), np.bool_)
    alone[some] = sum(~blank_cells(column.take(bridge.to_arrow(some))) for column in columns) == 1
    return alone


def _suspects(column: bridge.Column, separators: str, missing: set[str]) -> list[str]:
    """The distinct cells of a text column, less most that are plainly ordinary, as they first appear."""
    distinct = pc.unique(column) if separators or len(column) <= _MANY_CELLS else column
    if len(distinct) > _MANY_CELLS:
        pattern = _UNUSUAL + f"|[{separators}]" * bool(separators)
        distinct = distinct.filter(pc.match_substring_regex(distinct, pattern, ignore_case=True)).unique()
    cells = list(filter(None, distinct.to_pylist()))
    return [cell for cell in cells if cell.strip() not in missing] if missing else cells
