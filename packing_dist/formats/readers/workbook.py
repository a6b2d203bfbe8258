"""Excel workbooks (.xlsx), read with openpyxl."""

import io
import warnings
from collections.abc import Iterator
from datetime import datetime, time
from itertools import chain, islice
from typing import Any

from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.faults import explained, listed, shown
from packing_dist.formats.files.compression import too_large
from packing_dist.formats.files.source import Source
from packing_dist.formats.options import ReadOptions
from packing_dist.formats.tables.heading import SAMPLE_ROWS, Row, find_heading, header_names, numbered_names
from packing_dist.formats.tables.raw import RawTable, rows_to_table

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SHEET_ROWS = 1 << 20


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
        size = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if size > limits.expanded_bytes(len(data)):
            raise too_large(name, limits.expanded_bytes(len(data)))
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            return _read(data, name, options, size)


def _read(data: bytes, name: str, options: ReadOptions, size: int) -> RawTable:
    sheets = _sheets(data, results=False)
    title = _choose_sheet(sheets, options, name)
    name = name if len(sheets) == 1 else f"{name}, sheet {shown(title)}"
    rows = (row for row in _rows(data, sheets[title], name) if row.line > (options.skip_rows or 0))
    top = list(islice(rows, SAMPLE_ROWS))
    margin = min((next(j for j, cell in enumerate(row.cells) if cell) for row in top), default=0)
    width = max((len(row.cells) for row in top), default=0)
    padded = [row._replace(cells=_padded(row.cells, width)[margin:]) for row in top]
    heading = find_heading(padded, options, name, unit="row")
    body = [row for row in chain(top, rows) if row.line > heading.lines]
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
    table = rows_to_table((_padded(row.cells, width)[margin:] for row in body), names, name, size)
    lines = [row.line for row in body]
    return RawTable(table, name, True, lambda at: f"{name}, row {lines[at]}", heading.has_header)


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


def _rows(data: bytes, sheet: Any, name: str) -> Iterator[Row]:
    """The rows that are not blank, as text, without the empty cells at their ends."""
    results: Iterator[tuple[Any, ...]] | None = None
    cells_seen, limit = 0, limits.expanded_bytes(len(data)) // 8
    for line, cells in enumerate(sheet.iter_rows(), 1):
        cells_seen += len(cells)
        if line > _SHEET_ROWS or cells_seen > limit:
            raise InputError(
                f"{name}, row {line}: the sheet has too many rows or cells. Save the table alone, as CSV."
            )
        if results is None and any(cell.data_type == "f" for cell in cells):
            results = _sheets(data, results=True)[sheet.title].iter_rows(min_row=line)
        stored = cells if results is None else next(results)
        texts = [_text(cell, result, name) for cell, result in zip(cells, stored, strict=True)]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            yield Row(line, line, texts)


def _text(cell: Any, result: Any, name: str) -> str:
    value = result.value
    if result.data_type == "e":
        raise InputError(f"{name}, cell {cell.coordinate} shows the error {value}. Correct or clear it.")
    if value is None:
        if cell.data_type == "f" and result.data_type == "n":
            raise InputError(
                f"{name}, cell {cell.coordinate}: the formula has no stored result. Open the workbook in a "
                "spreadsheet program and save it."
            )
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 2**53 else repr(value)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, int) and value >= 0 and not cell.number_format.strip("0"):
        return str(value).zfill(len(cell.number_format))  # 7 shown as 007
    return str(value).strip()
