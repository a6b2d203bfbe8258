"""The first rows of a table: how their cells are written, and the names of the columns."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from packing_dist.errors import InputError
from packing_dist.formats import limits

#: How many rows from the top are looked at.
SAMPLE_ROWS = 100

#: How a table of 0 and 1 says that a set holds a member, and that it does not.
YES = frozenset({"1", "1.0", "1,0", "true", "t", "yes", "y", "x", "wahr", "vrai", "ja", "✓", "✔"})
NO = frozenset({"0", "0.0", "0,0", "false", "f", "no", "n", "-", "falsch", "faux", "nein"})
#: How programs write a cell of a matrix that has no number.
NO_COST = frozenset({"nan", "na", "n/a", "#n/a", "<na>", "null", "none"})

_NUMBER = re.compile(
    r"[-+\u2212]?([$€£]?[.,]?\d[\d.,'\u2019\xa0\u202f]*([eE][-+]?\d+)?( ?[$€£])?|(?i:inf|infinity)|∞)"
)


class Row(NamedTuple):
    """A row that is not blank, with the lines on which it starts and ends, counted from 1."""

    line: int
    last_line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, in any country's spelling."""
    return _NUMBER.fullmatch(cell) is not None


def header_names(cells: Iterable[str]) -> tuple[str, ...]:
    """Distinct names without stray spaces. Missing and repeated ones get the column's position."""
    names: dict[str, None] = {}
    for position, cell in enumerate(cells):
        name = " ".join(cell.split()) or f"Unnamed: {position}"
        while name in names:
            name = f"{name}.{position}"
        names[name] = None
    return tuple(names)


def numbered_names(width: int) -> tuple[str, ...]:
    return tuple(str(number) for number in range(1, width + 1))


def check_width(width: int, where: str) -> None:
    if width > limits.COLUMNS:
        raise InputError(
            f"{where}: {width:,} columns, and the limit is {limits.COLUMNS:,}. "
            "Put the members of a large set in one cell, or one in each row."
        )


def uncommented(cells: list[str]) -> list[str]:
    """NumPy writes "# " before a header."""
    return [cells[0].removeprefix("# "), *cells[1:]]
