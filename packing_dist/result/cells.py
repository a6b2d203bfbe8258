"""Labels and numbers as the cells of the tables that we write."""

import csv
import io
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from packing_dist.result.json_text import plain

if TYPE_CHECKING:
    import pyarrow as pa

_FORMULA = re.compile(r"['\t\r\n]|\s*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula, or that starts with one."""
    return "'" + text if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """CSV in which all text is guarded and None is an empty cell."""
    return _written(map(_cell, row) for row in rows)


def csv_of_columns(columns: Mapping[str, Sequence[Any]]) -> str:
    """`csv_text` of a table that is given by its headings, several times as fast."""
    return csv_text([columns]) + _written(zip(*map(_cells, columns.values()), strict=True))


def _written(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def _cells(values: Sequence[Any]) -> Iterable[Any]:
    kinds = set(map(type, values))
    if kinds <= {int, float, type(None)} or (kinds == {str} and not any(map(_FORMULA.match, set(values)))):
        return values
    return map(_cell, values)


def _cell(value: Any) -> Any:
    value = plain(value)
    return guard(value) if isinstance(value, str) else value


def member_lists(sets: Sequence[Sequence[Any]]) -> "pa.Array":
    """A list column of the labels' own type, or of text where they have several types."""
    import pyarrow as pa

    if len({type(label) for labels in sets for label in labels if label is not None}) == 1:
        try:
            return pa.array([list(labels) for labels in sets])
        except (pa.ArrowException, OverflowError):
            pass
    texts = [[None if label is None else str(plain(label)) for label in labels] for labels in sets]
    return pa.array(texts, pa.list_(pa.string()))


def label_column(labels: Sequence[Any]) -> "pa.Array":
    return member_lists([labels]).flatten()


def number_column(numbers: Sequence[int | float | Decimal]) -> "pa.Array":
    """Integers if all are whole, else floats, or decimals where a float would lose digits."""
    import pyarrow as pa

    if all(isinstance(number, int) and abs(number) < 2**63 for number in numbers):
        return pa.array(numbers, pa.int64())
    if all(type(number) is float or (type(number) is int and abs(number) < 2**53) for number in numbers):
        return pa.array(numbers, pa.float64())
    exact = [Decimal(str(number)) for number in numbers]
    if any(Decimal(str(float(number))) != number for number in exact):
        try:
            return pa.array(exact)
        except pa.ArrowInvalid:  # Arrow's decimals have 76 digits at most.
            if max(map(abs, exact)) > Decimal(sys.float_info.max):
                return pa.array(map(str, numbers))
    return pa.array(map(float, numbers), pa.float64())
