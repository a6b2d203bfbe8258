"""Titles and the header of a matrix or an incidence table."""

import re
from collections.abc import Sequence
from itertools import pairwise

from packing_dist.core.reading import ReadOptions
from packing_dist.formats.notices import notice
from packing_dist.formats.tables import roles
from packing_dist.formats.tables.heading import NO, NO_COST, YES, Row, is_number, uncommented
from packing_dist.formats.units import has_unit, is_stopwatch

#: It takes this many consecutive numbers to suggest labels. Fewer occur by chance.
_RUN = 3
#: What people write in the corner, above the labels of the rows. A role could also be the name of a job.
ROLES = roles.vocabulary("worker agent person student driver employee")
CORNERS = roles.IDS | roles.TITLES | ROLES | {"from"}
#: How spreadsheets caption the values of a pivot table.
_CAPTION = re.compile(
    r"(?i)(?:(?:sum|count|counta|countunique|average|median|min|max|product) of"
    r"|(?:summe|anzahl|mittelwert) von|(?:somme|nombre|moyenne|suma|cuenta|promedio|soma) de) .+"
)


def is_value(cell: str, options: ReadOptions) -> bool:
    """Whether a cell could stand within the grid, and so is no sure label."""
    words = NO_COST | {"x"} if options.layout == "matrix" else YES | NO
    is_mark = cell in (options.missing or ()) or not any(map(str.isalnum, cell))
    return is_mark or is_number(cell) or is_stopwatch(cell) or cell.casefold() in words


def is_run(cells: Sequence[str], firsts: Sequence[int] = (0, 1)) -> bool:
    """Whether these cells count up."""
    return any(list(cells) == list(map(str, range(first, first + len(cells)))) for first in firsts)


def is_ascending(cells: Sequence[str]) -> bool:
    try:
        return all(float(left) < float(right) for left, right in pairwise(cells))
    except ValueError:
        return False


def may_be_durations(cells: Sequence[str]) -> bool:
    """Whether times or percentages, unlike the labels of a timetable, are neither round nor ascending."""
    if not any(map(has_unit, cells)) or not all(has_unit(cell) or is_number(cell) for cell in cells):
        return False
    are_round = all(has_unit(cell) and cell.rstrip("% ").endswith(("0", "5")) for cell in cells)
    ascend = len(cells) >= _RUN and is_ascending([re.sub("[:%]", "", cell) for cell in cells])
    return not are_round and not (ascend and all(map(has_unit, cells)))


def lacks_corner(first: Row, below: Sequence[Row]) -> bool:
    """Whether the first row is one cell short. R and pandas print no cell above the labels of the rows."""
    return bool(below) and all(len(row.cells) == len(first.cells) + 1 for row in below)


def title_rows(rows: Sequence[Row], options: ReadOptions) -> int:
    """How many comments and lone cells of text stand above the grid. A labelled blank row is no title."""
    width = max(len(row.cells) for row in rows[len(rows) // 2 :])
    for at, row in enumerate(rows[:-1]):
        is_lone = len(row.filled) == 1 and not is_value(row.filled[0], options) and width > 1
        is_comment = row.cells[0].startswith(("#", "%")) and len(row.cells) != width
        labels_one_column = is_lone and not row.cells[0] and len(row.cells) == width == 2
        below = next((each for each in rows[at + 1 :] if len(each.filled) > 1), rows[-1])
        heads = not below.cells[0] or not all(is_value(cell, options) for cell in below.cells[1:])
        is_prose = len(row.cells) < width or is_value(rows[-1].cells[0], options)
        is_apart = rows[at + 1].line > row.last_line + 1
        if _is_caption(row, rows[at + 1 :], options):
            continue
        if not (is_comment or (is_lone and not labels_one_column and (heads or is_prose or is_apart))):
            return at
    return 0 if len(rows) == 1 else len(rows) - 1


def _is_caption(row: Row, below: Sequence[Row], options: ReadOptions) -> bool:
    """Whether a row above a pivot table's labels names its values and its columns, or a filter."""
    cells, labels = row.cells, below[0].cells
    if len(below) < 2 or len(cells) < 2 or not cells[1] or is_value(cells[1], options):
        return False
    if not cells[0] and len(cells) > 2 and len(set(cells[1:])) == 1:
        return _names_the_rows(below[1])  # pandas repeats the name of the values over each column.
    if any(cells[2:]):
        return False
    is_named = _CAPTION.fullmatch(cells[0]) and not _CAPTION.fullmatch(cells[1])
    is_apart = below[0].line > row.last_line + 1 or not below[0].filled
    is_full = len(labels) > 2 and all(
        labels[1:]
    )  # As a header, this row would leave columns without a label.
    return bool(is_named or is_full or (is_apart and len(below[-1].filled) > 2))


def _names_the_rows(row: Row) -> bool:
    return len(row.filled) == 1 and bool(row.cells[0])


def pivot_header(rows: Sequence[Row], at: int, options: ReadOptions) -> Row | None:
    """The labels of a pivot table's columns, if they follow its caption in the row `at`."""
    if not at or not _is_caption(rows[at - 1], rows[at:], options):
        return None
    caption, header = rows[at - 1], rows[at]
    if not caption.cells[0] and _names_the_rows(rows[at + 1]):  # pandas gives that name a row of its own.
        return Row(header.line, rows[at + 1].last_line, [rows[at + 1].cells[0], *header.cells[1:]])
    return header if _CAPTION.fullmatch(caption.cells[0]) else None


def is_header(first: Row, below: Sequence[Row], options: ReadOptions, where: str) -> bool | None:
    """Whether the first row labels the columns. None where both readings are likely."""
    cells = uncommented(first.cells)
    corner, rest = cells[0], [cell for cell in cells[1:] if cell]
    # Times and percentages are labels above plain numbers, and costs above their like.
    in_units = any(has_unit(cell) for row in below[:_RUN] for cell in row.cells[1:])
    in_units = in_units or any(map(is_stopwatch, cells))
    texts = sum(not (is_value(cell, options) or (in_units and has_unit(cell))) for cell in rest)
    if 2 * texts > len(rest) and corner and may_be_durations(rest):
        notice(f"{where} is read as labels. If it has costs, give --no-header. If not, give --header.")
    if texts:
        return True if 2 * texts > len(rest) or options.layout == "incidence" else None
    side = [row.cells[0] for row in below]
    has_labels = 2 * sum(not is_value(cell, options) for cell in side) > len(side)
    is_distinct = 0 < len(set(rest)) == len(cells) - 1
    if (in_units and has_unit(corner)) or (corner and any(map(is_stopwatch, rest))):
        return False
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
        verdict = None if is_run(rest) and len(rest) > 1 else False
        is_doubtful = "".join(rest).isdecimal() or _may_be_labels(corner, rest, below)
    else:
        verdict, is_doubtful = None if is_run(cells, [0]) else False, is_run(cells) and len(cells) >= _RUN
    if verdict is False and is_doubtful:
        notice(
            f"{where} is read as costs. If it labels the columns, give --header. If not, give --no-header."
        )
    return verdict


def _may_be_labels(corner: str, top: list[str], below: Sequence[Row]) -> bool:
    """Whether numbers such as 9.30 ascend, follow the name of a role, or are written like no cost."""
    forms = [
        {re.sub(r"^\d+|\d", "0", cell) for cell in cells}
        for cells in (top, *(row.filled[1:] for row in below))
    ]
    ascend = len(top) >= _RUN and is_ascending([re.sub("[:,]", ".", cell, count=1) for cell in top])
    return (
        ascend
        or not CORNERS.isdisjoint(roles.words_of(corner))
        or forms[0].isdisjoint(set().union(*forms[1:]))
    )


def _blank_corner(top: list[str], side: list[str], below: Sequence[Row]) -> tuple[bool | None, bool]:
    """Whether the numbers beside and under a blank corner are labels, and whether a no is doubtful."""
    if "" in side or len(set(side)) < len(side):
        return False, False
    blank_diagonal = not any("".join(row.cells[at : at + 1]) for at, row in enumerate(below, 1))
    if is_run(top, [0]) or (is_run(top) and is_run(side) and not blank_diagonal):
        return True, False
    return None if is_ascending(top) and is_ascending(side) else False, not blank_diagonal
