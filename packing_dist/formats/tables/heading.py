"""Where a table starts in a text file or a sheet, and whether its first row names the columns."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.faults import listed, no_rows
from packing_dist.formats.notices import notice

#: How many rows from the top are looked at.
SAMPLE_ROWS = 100

#: How a table of 0 and 1 says that a set holds a member, and that it does not.
YES = frozenset({"1", "1.0", "1,0", "true", "t", "yes", "y", "x", "wahr", "vrai", "ja", "✓", "✔"})
NO = frozenset({"0", "0.0", "0,0", "false", "f", "no", "n", "-", "falsch", "faux", "nein"})
#: How programs write a cell of a matrix that has no number.
NO_COST = frozenset({"nan", "na", "n/a", "#n/a", "<na>", "null", "none"})

_TITLE_ROWS = 10
_NUMBER = re.compile(
    r"[-+\u2212]?([$€£]?[.,]?\d[\d.,'\u2019\xa0\u202f]*([eE][-+]?\d+)?( ?[$€£])?|(?i:inf|infinity)|∞)"
)
_COMMENT = ("#", "%", "//")
_DIGITS = re.compile(r"\d+")


class Row(NamedTuple):
    """A row that is not blank, with the lines on which it starts and ends, counted from 1."""

    line: int
    last_line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


class Heading(NamedTuple):
    """The data follow the first `lines` lines. Without a header, columns are called 1, 2, 3 and so on."""

    lines: int
    names: tuple[str, ...]
    has_header: bool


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


def find_heading(rows: Sequence[Row], options: ReadOptions, name: str, unit: str = "line") -> Heading:
    """Judge the first rows of a table, whose cells are trimmed. Where they allow two readings, refuse."""
    if not rows:
        raise no_rows(name)
    wanted = {"weight", *(column.strip().casefold() for column in _named_columns(options))}
    at = 0 if options.skip_rows is not None else _title_rows(rows, wanted, f"{name}, {unit}")
    first, below = rows[at], rows[at + 1 :]
    where = f"{name}, {unit} {first.line}"
    check_width(len(first.cells), where)
    has_header = options.header
    if has_header is None:
        has_header = _names_a_column(first, wanted) or _looks_like_header(first, below)
    if has_header is None:
        raise InputError(
            f"{where}: cannot tell whether the first row ({listed(first.filled)}) names the columns or is a "
            "set. Give --header or --no-header."
        )
    if has_header:
        if options.header is None and not _names_a_column(first, wanted) and _blends_in(first, below):
            notice(
                f"{where} ({listed(first.filled)}) is read as the header. If it is a set, give --no-header."
            )
        return Heading(first.last_line, header_names(uncommented(first.cells)), True)
    spaced = any(" " in cell for row in rows[at:] for cell in row.cells)
    if options.skip_rows is None and not all(_is_prose(rows[i], rows[i + 1], spaced) for i in range(at)):
        raise InputError(
            f"{name}, {unit} {rows[0].line}: cannot tell whether this row is a title or a set. "
            f"Give --skip-rows {first.line - 1} or --skip-rows 0."
        )
    return Heading(first.line - 1, numbered_names(max(len(row.cells) for row in rows[at:])), False)


def _named_columns(options: ReadOptions) -> list[str]:
    named = [*(options.members or ()), options.weight, options.set_column, options.name, options.starts]
    return [column for column in named if column and column not in ("none", "last") and not is_number(column)]


def uncommented(cells: list[str]) -> list[str]:
    """NumPy writes "# " before a header."""
    return [cells[0].removeprefix("# "), *cells[1:]]


def _names_a_column(row: Row, wanted: set[str]) -> bool:
    return any(cell.casefold() in wanted for cell in row.cells)


def _is_prose(row: Row, following: Row, members_have_spaces: bool = False) -> bool:
    """Whether a row above the table is plainly no set."""
    has_words = " " in row.filled[0] and not members_have_spaces
    return has_words or row.filled[0].startswith(_COMMENT) or following.line > row.last_line + 1


def _blends_in(first: Row, below: Sequence[Row]) -> bool:
    """Whether a row of words is written like the row under it, so that nothing marks it as a header."""
    styles = [
        {(cell[0].isupper(), cell[0].isalpha(), _DIGITS.search(cell) is None) for cell in row.filled}
        for row in (first, *below[:1])
    ]
    return len(styles) == 2 and styles[0] == styles[1]


def _title_rows(rows: Sequence[Row], wanted: set[str], where: str) -> int:
    """How many rows stand above the table."""
    width = Counter(len(row.cells) for row in rows[len(rows) // 2 :]).most_common(1)[0][0]
    for at, row in enumerate(rows[:-1]):
        if len(row.cells) >= width and _heads_numbers(row, rows[at + 1 :], wanted):
            gaps = [i for i in range(1, at + 1) if rows[i].line > rows[i - 1].last_line + 1]
            # What stands above a blank line is a title, unless it is itself a table.
            start = gaps[-1] if gaps and gaps[-1] <= _TITLE_ROWS else 0
            if all(_may_be_title(above, row) for above in rows[start:at]):
                return at
            # Under a row as full as itself, the name may be a member. It is not if numbers follow it.
            if not _looks_like_header(row, rows[at + 1 :]) or _is_all_text(rows[at + 1]):
                break
            if at == 1 and _numbers_at(rows[0]) != _numbers_at(rows[2]):
                return at
            raise InputError(
                f"{where} {row.line}: this looks like the header, but the rows above it look like sets. "
                f"Give --skip-rows {row.line - 1} if they are a title, or else --skip-rows 0."
            )
    for at, row in enumerate(rows[:-1]):
        lone = len(row.filled) == 1 and width > 1 and not is_number(row.filled[0])
        lone = lone and not (len(row.cells) == width and _names_a_column(row, wanted))
        comment = row.filled[0].startswith(_COMMENT) and len(row.cells) != width
        narrow = len(row.cells) < width and _is_prose(row, rows[at + 1]) and not _names_a_column(row, wanted)
        narrow = narrow and len(rows[at + 1].cells) == width and _is_all_text(row)
        if not (lone or comment or narrow or _stands_apart(rows[at:], wanted)):
            return at
    return 0


def _stands_apart(rows: Sequence[Row], wanted: set[str]) -> bool:
    """Whether a blank line parts the first row from a row of names over numbers."""
    if len(rows) < 3 or rows[1].line == rows[0].last_line + 1 or _names_a_column(rows[0], wanted):
        return False
    return _is_all_text(rows[1]) and all(is_number(cell) for row in rows[2:] for cell in row.filled)


def _numbers_at(row: Row) -> list[bool]:
    return list(map(is_number, row.cells))


def _is_all_text(row: Row) -> bool:
    return not any(map(is_number, row.cells))


def _may_be_title(row: Row, header: Row) -> bool:
    return (
        len(row.filled) < len(header.filled)
        or len(row.cells) != len(header.cells)
        or row.filled[0].startswith(_COMMENT)
    )


def _heads_numbers(row: Row, below: Sequence[Row], wanted: set[str]) -> bool:
    """Whether a row holds a name that is expected, and the next row does not."""
    return len(row.filled) > 1 and _names_a_column(row, wanted) and not _names_a_column(below[0], wanted)


def _looks_like_header(first: Row, below: Sequence[Row]) -> bool | None:
    """Weigh the first row against the columns under it. None where the signs are mixed."""
    cells = uncommented(first.cells)
    counting = [str(number) for number in range(len(cells))]
    if len(cells) > 1 and cells == ["", *counting[:-1]]:
        return True  # pandas, with its index and its default names
    if len(cells) > 1 and cells == counting:
        return None  # pandas' default names, or a set
    if not below:
        return _is_all_text(first)
    heads_numbers = among_numbers = alike = False
    for j, cell in enumerate(cells):
        column = [row.cells[j] for row in below if j < len(row.cells) and row.cells[j]]
        if not cell or not column:
            continue
        if is_number(cell):
            among_numbers = among_numbers or 2 * sum(map(is_number, column)) > len(column)
            alike = True
        elif not heads_numbers:
            heads_numbers = all(map(is_number, column))
            alike = alike or _is_like(cell, column)
    if heads_numbers or among_numbers:
        return None if heads_numbers and among_numbers else heads_numbers
    recurs = not set(first.filled).isdisjoint(cell for row in below for cell in row.cells)
    return None if alike or recurs else True


def _is_like(cell: str, column: list[str]) -> bool:
    """Whether a cell has the form of those under it: w1 over w2, JFK over LAX, or a list over lists."""
    if cell[0] in "[({" and cell[0] == column[0][0]:
        return True
    if len(cell) > 1 and cell.isupper():
        return all(len(other) == len(cell) and other.isupper() for other in column)
    if " " in cell and cell.istitle() and all(" " in other and other.istitle() for other in column):
        return _DIGITS.search(cell) is None or _DIGITS.search(column[0]) is not None
    form = _DIGITS.sub("0", cell)
    return "0" in form and all(_DIGITS.sub("0", other) == form for other in column)
