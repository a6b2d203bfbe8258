"""Titles and the header of a table of sets."""

import re
from collections import Counter
from collections.abc import Sequence

from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.faults import listed
from packing_dist.formats.notices import notice
from packing_dist.formats.tables.heading import Row, is_number, uncommented

_TITLE_ROWS = 10
_COMMENT = ("#", "%", "//")
_DIGITS = re.compile(r"\d+")


def is_header(first: Row, below: Sequence[Row], options: ReadOptions, where: str) -> bool | None:
    """Whether the first row names the columns. None where both readings are likely."""
    if _names_a_column(first, expected_names(options)):
        return True
    verdict = _looks_like_header(first, below)
    if verdict and _blends_in(first, below):
        notice(f"{where} ({listed(first.filled)}) is read as the header. If it is a set, give --no-header.")
    return verdict


def are_plainly_titles(rows: Sequence[Row], count: int) -> bool:
    """Whether the first `count` rows are no sets, even though no header follows them."""
    spaced = any(" " in cell for row in rows[count:] for cell in row.cells)
    return all(_is_prose(rows[at], rows[at + 1], spaced) for at in range(count))


def expected_names(options: ReadOptions) -> set[str]:
    """The names of columns that the options mention, and "weight"."""
    named = [*(options.members or ()), options.weight, options.set_column, options.name, options.starts]
    columns = (name for name in named if name and name not in ("none", "last") and not is_number(name))
    return {"weight", *(name.strip().casefold() for name in columns)}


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


def title_rows(rows: Sequence[Row], options: ReadOptions, where: str) -> int:
    """How many rows stand above the table. `where` and a line's number name a place."""
    wanted = expected_names(options)
    width = Counter(len(row.cells) for row in rows[len(rows) // 2 :]).most_common(1)[0][0]
    for at, row in enumerate(rows[:-1]):
        if len(row.cells) >= width and _heads_numbers(row, rows[at + 1 :], wanted):
            gaps = [i for i in range(1, at + 1) if rows[i].line > rows[i - 1].last_line + 1]
            # Rows above a blank line are a title, unless they are so many that they form a table.
            start = gaps[-1] if gaps and gaps[-1] <= _TITLE_ROWS else 0
            if all(_may_be_title(above, row) for above in rows[start:at]):
                return at
            # The rows above are as full as this one, so it is a set unless it stands over numbers.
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
    """Whether the first row is unlike the columns under it. None where the evidence is mixed."""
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
