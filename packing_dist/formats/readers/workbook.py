"""Excel workbooks (.xlsx), read with openpyxl."""

import io
import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from itertools import islice, pairwise
from typing import Any

from packing_dist.core.reading import ReadOptions
from packing_dist.core.settings import ReadingSettings
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.faults import explained, listed, shown
from packing_dist.formats.files.compression import too_large
from packing_dist.formats.files.source import Source
from packing_dist.formats.heading import find_heading
from packing_dist.formats.notices import notice
from packing_dist.formats.tables.heading import SAMPLE_ROWS, Row, header_names, numbered_names
from packing_dist.formats.tables.raw import RawTable, rows_to_table

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_UNCALCULATED = re.compile(
    rb"""<[\w:]*calcPr[^>]*(?:fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false))"""
)
_SHEET_ROWS = 1 << 20
#: So many empty rows or columns part a stray cell from the table.
_FAR = 256
_MOST_EMPTY = 1 << 20
#: What a blank cell takes on its way into a table.
_CELL_BYTES = 16


def is_workbook(source: Source) -> bool:
    return source.head.startswith((b"PK\x03\x04", _OLD_EXCEL))


def read_workbook(source: Source, options: ReadOptions) -> RawTable:
    import zipfile

    name, data = source.name, source.data
    if data.startswith(_OLD_EXCEL) or b"opendocument" in data[:200]:
        raise InputError(
            f"{name} is an .xls, .ods or password-protected workbook. Save it as plain .xlsx or as CSV."
        )
    with explained(f"{name} is not a sound .xlsx workbook", "Save it again, or as CSV."):
        # zipfile never expands an entry beyond the size that it declares.
        archive = zipfile.ZipFile(io.BytesIO(data))
        size = sum(entry.file_size for entry in archive.infolist())
        if size > (most := limits.expanded_bytes(len(data), options.settings.reading)):
            raise too_large(name, most)
        books = (archive.read(path) for path in archive.namelist() if path.lower().endswith("workbook.xml"))
        formulas = _Formulas(to_be_calculated=any(map(_UNCALCULATED.search, books)))
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            return _read(data, name, options, size, formulas)


def _read(data: bytes, name: str, options: ReadOptions, size: int, formulas: "_Formulas") -> RawTable:
    sheets = _sheets(data, results=False)
    title = _choose_sheet(sheets, options, name)
    name = name if len(sheets) == 1 else f"{name}, sheet {shown(title)}"
    settings, skipped = options.settings.reading, options.skip_rows or 0
    rows = [row for row in _rows(data, sheets[title], name, formulas, settings) if row.line > skipped]
    _doubt_stray_cell(rows, name, keeps_blank_rows=options.layout == "matrix")
    top = rows[:SAMPLE_ROWS]
    margin = min((next(j for j, cell in enumerate(row.cells) if cell) for row in top), default=0)
    width = max((len(row.cells) for row in top), default=0)
    padded = [row._replace(cells=_padded(row.cells, width)[margin:]) for row in top]
    heading = find_heading(padded, options, name, None)
    body = [row for row in rows if row.line > heading.lines]
    if options.layout == "matrix" and body:  # A blank row keeps its place.
        limits.reserve(_CELL_BYTES * width * (body[-1].line - body[0].line), f"The cells of {name}")
        filled = {row.line: row for row in body}
        body = [filled.get(line) or Row(line, line, []) for line in range(body[0].line, body[-1].line + 1)]
    _fill_merged(body, _merged_ranges(sheets[title]), name, across=options.is_grid)
    for row in body:
        if any(row.cells[:margin]):
            raise InputError(
                f"{name}, row {row.line}: a cell stands to the left of the table. Delete or move it."
            )
    width = max([width, *(len(row.cells) for row in body)])
    names = (
        header_names(_padded(list(heading.names), width - margin))
        if heading.has_header
        else numbered_names(width - margin)
    )
    cells = (_padded(row.cells, width)[margin:] for row in body)
    table = rows_to_table(cells, names, name, limits.expanded_bytes(size, settings))
    lines = [row.line for row in body]
    doubts = formulas.doubts(name, heading.lines)
    unsound = {
        names[column - margin]: text for column, text in doubts.items() if 0 <= column - margin < len(names)
    }
    return RawTable(
        table, name, True, lambda at: f"{name}, row {lines[at]}", heading.has_header, unsound=unsound
    )


def _doubt_stray_cell(rows: list[Row], name: str, keeps_blank_rows: bool) -> None:
    """A cell far from the table stretches it over the empty cells between. Too many of those are refused."""
    from openpyxl.utils import get_column_letter

    lines, columns = [row.line for row in rows], []
    if any(len(row.cells) > _FAR for row in rows):
        columns = sorted({j for row in rows for j, cell in enumerate(row.cells, 1) if cell})
    bottom, right = (
        next((a for a, b in pairwise(used) if b - a > _FAR), _SHEET_ROWS) for used in (lines, columns)
    )
    beyond = [row for row in rows if row.line > bottom or len(row.cells) > right]
    if beyond and all(len(row.filled) == 1 or row.line <= bottom for row in beyond):
        line, _, cells = beyond[0]
        text = (
            f"{name}, cell {get_column_letter(len(cells))}{line}: {shown(cells[-1])} stands far from the "
            "rest of the table. Delete it, or move it beside the table."
        )
        height = lines[-1] - lines[0] if keeps_blank_rows else len(lines)
        if height * max(len(row.cells) for row in rows) - sum(len(row.filled) for row in rows) > _MOST_EMPTY:
            raise InputError(text)
        notice(text)


def _merged_ranges(sheet: Any) -> list[tuple[int, int, int, int]]:
    """The left, top, right and bottom of each, from 1. openpyxl skips them when it streams a sheet."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        text = source.read()
    start = text.find(b"mergeCells")
    return [range_boundaries(found.decode()) for found in _MERGED.findall(text, start)] if start >= 0 else []


def _fill_merged(body: list[Row], ranges: list[tuple[int, int, int, int]], name: str, across: bool) -> None:
    """A merged cell holds its value in each of its rows and, if `across`, in each of its columns."""
    lines = [row.line for row in body]
    for left, top, right, bottom in ranges:
        rows = body[bisect_left(lines, top) : bisect_right(lines, bottom)]
        if not rows or rows[0].line != top or not (value := "".join(rows[0].cells[left - 1 : left])):
            continue
        if right > left and not across:
            notice(
                f"{name}, row {top}: {shown(value)} is merged across columns, and is read in the first "
                "alone. Unmerge it, and write it in each column that it belongs to."
            )
        for row in rows:
            row.cells.extend([""] * ((right if across else left) - len(row.cells)))
            hidden = len(row.cells[left:right])
            row.cells[left - 1 : left + hidden] = [value, *[value if across else ""] * hidden]


@dataclass
class _Formulas:
    """The formulas of a sheet whose stored results cannot be trusted.

    openpyxl stores none. XlsxWriter stores 0, unless it is given the result, and asks for a calculation.
    """

    #: The program that wrote the workbook left its formulas to the one that opens it.
    to_be_calculated: bool
    #: The row, the column from 0, the name of the cell, the row's other text, and whether a 0 is stored.
    blanks: list[tuple[int, int, str, str, bool]] = field(default_factory=list)
    some_have_results: bool = False

    def check(self, cells: Sequence[Any], results: Sequence[Any], texts: list[str]) -> None:
        """Note the doubtful formulas of a row, and give each the text 0."""
        label = next((text for text in texts if text), "")
        for column, (cell, result) in enumerate(zip(cells, results, strict=True)):
            if cell.data_type != "f":
                continue
            is_stored = result.value is not None or result.data_type != "n"
            if is_stored and not (self.to_be_calculated and texts[column] in ("", "0")):
                self.some_have_results = True
            else:
                self.blanks.append((cell.row, column, cell.coordinate, label, is_stored))
                texts[column] = texts[column] if is_stored else "0"

    def doubts(self, name: str, heading_lines: int) -> dict[int, str]:
        """A refusal for each column with such a formula. Beside real results, a stored 0 gets a notice."""
        found: dict[int, str] = {}
        remedy = "Open the workbook in a spreadsheet program, recalculate it and save it."
        for line, column, cell, label, is_stored in self.blanks:
            if line <= heading_lines or column in found:
                continue
            if is_stored and self.some_have_results:
                notice(f"{name} has formulas that may never have been calculated, as they show 0. {remedy}")
                continue
            row = f" The row starts with {shown(label)}." if label not in ("", "0") else ""
            found[column] = f"{name}, cell {cell}: the formula has no stored result.{row} {remedy}"
        return found


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def _sheets(data: bytes, results: bool) -> dict[str, Any]:
    """The sheets by name, with either formulas or their stored results."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the declared ones may be wrong, or huge
    return {sheet.title: sheet for sheet in book.worksheets}


def _choose_sheet(sheets: dict[str, Any], options: ReadOptions, name: str) -> str:
    if options.sheet is not None:
        for title in sheets:
            if title.casefold() == options.sheet.casefold():
                return title
        raise InputError(
            f"{name} has no sheet {shown(options.sheet)} for --sheet. Its sheets are: {listed(sheets)}."
        )
    visible = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"] or list(sheets)
    if len(visible) > 1:
        widths = {title: _second_widest(sheets[title]) for title in visible}
        # A sheet of notes has one column. It is passed over where another has several.
        visible = [t for t in visible if widths[t] > 1] or [t for t in visible if widths[t]] or visible[:1]
    if len(visible) > 1:
        raise InputError(f"{name} has tables on several sheets: {listed(visible)}. Choose one with --sheet.")
    return visible[0]


def _second_widest(sheet: Any) -> int:
    rows = islice(sheet.iter_rows(values_only=True), SAMPLE_ROWS)
    return sorted([0, 0, *(len(row) - row.count(None) for row in rows)])[-2]


def _rows(
    data: bytes, sheet: Any, name: str, formulas: _Formulas, settings: ReadingSettings
) -> Iterator[Row]:
    """The rows that are not blank, as text, without the empty cells at their ends."""
    results: Iterator[tuple[Any, ...]] | None = None
    cells_seen, limit = 0, limits.expanded_bytes(len(data), settings) // 8
    for line, cells in enumerate(sheet.iter_rows(), 1):
        if not cells and results is None and line <= _SHEET_ROWS:
            continue
        cells_seen += len(cells)
        if line > _SHEET_ROWS or cells_seen > limit:
            raise InputError(
                f"{name}, row {line}: the sheet has too many rows or cells. Save the table alone, as CSV."
            )
        if results is None and any(cell.data_type == "f" for cell in cells):
            results = _sheets(data, results=True)[sheet.title].iter_rows(min_row=line)
        stored = cells if results is None else next(results)
        texts = [_text(cell, result, name) for cell, result in zip(cells, stored, strict=True)]
        if results is not None:
            formulas.check(cells, stored, texts)
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            yield Row(line, line, texts)


def _text(cell: Any, result: Any, name: str) -> str:
    value = result.value
    if result.data_type == "e":
        raise InputError(f"{name}, cell {cell.coordinate} shows the error {value}. Correct or clear it.")
    if value is None:
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 2**53 else repr(value)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, int) and value >= 0 and not cell.number_format.strip("0"):
        return str(value).zfill(len(cell.number_format))  # 7 shown as 007
    return str(value).strip()
