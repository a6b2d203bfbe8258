"""Where a grid starts in a text file or a sheet, and whether its first row labels the columns."""

from collections.abc import Sequence
from itertools import pairwise

from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.faults import listed, no_rows
from packing_dist.formats.notices import notice
from packing_dist.formats.tables.heading import (
    NO,
    NO_COST,
    YES,
    Heading,
    Row,
    check_width,
    header_names,
    is_number,
    numbered_names,
    uncommented,
)

#: Fewer numbers than this count up by chance too often.
_RUN = 3


def is_value(cell: str, options: ReadOptions) -> bool:
    """Whether a cell could stand within the grid, and so is no sure label."""
    words = NO_COST | {"x"} if options.layout == "matrix" else YES | NO
    is_mark = cell in (options.missing or ()) or not any(map(str.isalnum, cell))
    return is_mark or is_number(cell) or cell.casefold() in words


def is_run(cells: Sequence[str], firsts: Sequence[int] = (0, 1)) -> bool:
    """Whether these cells count up."""
    return any(list(cells) == list(map(str, range(first, first + len(cells)))) for first in firsts)


def is_ascending(cells: Sequence[str]) -> bool:
    try:
        return all(float(left) < float(right) for left, right in pairwise(cells))
    except ValueError:
        return False


def find_grid_heading(rows: Sequence[Row], options: ReadOptions, name: str, unit: str = "line") -> Heading:
    """As `find_heading`, for a table that has a --layout."""
    if not rows:
        raise no_rows(name)
    at = 0 if options.skip_rows is not None else _title_rows(rows, options)
    first, below = rows[at], rows[at + 1 :]
    where, cells = f"{name}, {unit} {first.line}", uncommented(first.cells)
    check_width(len(cells), where)
    # R and pandas print no cell above the labels of the rows.
    if below and all(len(row.cells) == len(cells) + 1 for row in below) and options.header is not False:
        return Heading(first.last_line, header_names(["", *cells]), True)
    has_header = _is_header(cells, below, options, where) if options.header is None else options.header
    if has_header is None:
        raise InputError(
            f"{where}: cannot tell whether the first row ({listed(first.filled)}) labels the columns. Give "
            "--header or --no-header."
        )
    if has_header:
        return Heading(first.last_line, header_names(cells), True)
    return Heading(first.line - 1, numbered_names(max(len(row.cells) for row in rows[at:])), False)


def _title_rows(rows: Sequence[Row], options: ReadOptions) -> int:
    """A title is one cell of text, or a comment. A row with a label and only blanks looks like one too."""
    width = max(len(row.cells) for row in rows[len(rows) // 2 :])
    for at, row in enumerate(rows[:-1]):
        is_lone = len(row.filled) == 1 and not is_value(row.filled[0], options) and width > 1
        is_comment = row.cells[0].startswith(("#", "%")) and len(row.cells) != width
        labels_one_column = is_lone and not row.cells[0] and len(row.cells) == width == 2
        below = next((each for each in rows[at + 1 :] if len(each.filled) > 1), rows[-1])
        heads = not below.cells[0] or not all(is_value(cell, options) for cell in below.cells[1:])
        is_prose = len(row.cells) < width or is_value(rows[-1].cells[0], options)
        is_apart = rows[at + 1].line > row.last_line + 1
        if not (is_comment or (is_lone and not labels_one_column and (heads or is_prose or is_apart))):
            return at
    return 0 if len(rows) == 1 else len(rows) - 1


def _is_header(cells: list[str], below: Sequence[Row], options: ReadOptions, where: str) -> bool | None:
    """None where both readings are likely. Where one is less likely, there is a notice."""
    corner, rest = cells[0], [cell for cell in cells[1:] if cell]
    texts = sum(not is_value(cell, options) for cell in rest)
    if texts:
        return True if 2 * texts > len(rest) or options.layout == "incidence" else None
    side = [row.cells[0] for row in below]
    has_labels = 2 * sum(not is_value(cell, options) for cell in side) > len(side)
    is_distinct = 0 < len(set(rest)) == len(cells) - 1
    if below and (not corner if has_labels else not is_value(corner, options)):
        return True  # The corner is unlike what stands below it.
    if options.layout == "incidence":
        inner = cells[has_labels : -1 if options.weight else None]
        return is_distinct and any(cell.isdecimal() and int(cell[:9]) > 1 for cell in inner)
    if not below or not is_distinct:
        return False
    if not corner:
        verdict, is_doubtful = _blank_corner(rest, side, below)
    elif has_labels:
        verdict, is_doubtful = None if is_run(rest) and len(rest) > 1 else False, "".join(rest).isdecimal()
    else:
        verdict, is_doubtful = None if is_run(cells, [0]) else False, is_run(cells) and len(cells) >= _RUN
    if verdict is False and is_doubtful:
        notice(f"{where} is read as costs. If it labels the columns, give --header; else --no-header.")
    return verdict


def _blank_corner(top: list[str], side: list[str], below: Sequence[Row]) -> tuple[bool | None, bool]:
    """Numbers beside and under a blank corner are labels, or else the first cell cannot be chosen."""
    if "" in side or len(set(side)) < len(side):
        return False, False
    blank_diagonal = not any("".join(row.cells[at : at + 1]) for at, row in enumerate(below, 1))
    if is_run(top, [0]) or (is_run(top) and is_run(side) and not blank_diagonal):
        return True, False
    return None if is_ascending(top) and is_ascending(side) else False, not blank_diagonal
