"""Where a table starts in a text file or a sheet, and whether its first row names the columns.

`find_heading` serves every input. `sets`, `grids` and `edges` hold the evidence that is special to each.
"""

from collections.abc import Sequence
from typing import NamedTuple

from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.faults import listed, no_rows
from packing_dist.formats.heading import edges, grids, sets
from packing_dist.formats.tables.heading import Row, check_width, header_names, numbered_names, uncommented


class Heading(NamedTuple):
    """The data follow the first `lines` lines. Without a header, columns are called 1, 2, 3 and so on."""

    lines: int
    names: tuple[str, ...]
    has_header: bool


def find_heading(rows: Sequence[Row], options: ReadOptions, name: str, text: bytes | None) -> Heading:
    """Judge the first rows of `text`, or of a sheet if that is None. Where two readings fit, refuse."""
    if not rows:
        raise no_rows(name)
    is_grid, has_header = options.is_grid, options.header
    if has_header is None and options.is_graph and text is not None and not options.skip_rows:
        has_header = edges.is_header(rows, text, options, name)
    place, at = f"{name}, {'row' if text is None else 'line'}", 0
    if options.skip_rows is None:
        at = grids.title_rows(rows, options) if is_grid else sets.title_rows(rows, options, place)
    first, below, where = rows[at], rows[at + 1 :], f"{place} {rows[at].line}"
    check_width(len(first.cells), where)
    if is_grid and has_header is not False and (labels := grids.pivot_header(rows, at, options)):
        return Heading(labels.last_line, header_names(labels.cells), True)
    if is_grid and has_header is not False and grids.lacks_corner(first, below):
        return Heading(first.last_line, header_names(["", *uncommented(first.cells)]), True)
    if has_header is None:
        has_header = (grids if is_grid else sets).is_header(first, below, options, where)
    if has_header is None:
        readings = "labels the columns" if is_grid else "names the columns or is a set"
        raise InputError(
            f"{where}: cannot tell whether the first row ({listed(first.filled)}) {readings}. Give --header "
            "or --no-header."
        )
    if has_header:
        return Heading(first.last_line, header_names(uncommented(first.cells)), True)
    if not is_grid and not sets.are_plainly_titles(rows, at):
        raise InputError(
            f"{place} {rows[0].line}: cannot tell whether this row is a title or a set. "
            f"Give --skip-rows {first.line - 1} or --skip-rows 0 --no-header."
        )
    return Heading(first.line - 1, numbered_names(max(len(row.cells) for row in rows[at:])), False)
