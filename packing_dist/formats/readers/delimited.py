"""CSV and its relatives. `sniff` learns a file's dialect, and `parse` reads any run of its lines.

Arrow parses files whose rows all have the header's width. Python's `csv` takes the rest, and finds the line
that an error message names.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import pyarrow as pa
from pyarrow import csv as arrow_csv

from packing_dist.core import bridge
from packing_dist.core.reading import ReadOptions
from packing_dist.core.settings import DEFAULT, ReadingSettings
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.files.source import Source
from packing_dist.formats.heading import find_heading
from packing_dist.formats.notices import notice
from packing_dist.formats.tables.heading import SAMPLE_ROWS, Row, check_width, is_number, numbered_names
from packing_dist.formats.tables.raw import RawTable, rows_to_table, without_blank_rows

#: In order of preference: a file that the comma fits as well as the semicolon has decimal commas.
_DELIMITERS = "\t;,|"
_DECLARATION = re.compile(rb'"?sep=([^"\r\n])"?[ ,;\t]*[\r\n]')
_PLAIN_HEADER = re.compile(rb'(?:(?:\w++|"\w++")[,;\t])+(?:weight|"weight")\r?\n')
_FEW_ROWS = 4
_THREADED_BYTES = 2 << 20


class OpenQuote(InputError):
    """A quoted cell does not end, perhaps only because the text was cut within it."""


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """How a file's lines are cut into cells."""

    delimiter: str
    #: Any run of spaces and tabs is one delimiter.
    aligned: bool = False
    names: tuple[str, ...] = ()
    has_header: bool = True
    #: In a short row, the last cell belongs to the last column.
    weight_last: bool = False
    #: In a grid, position identifies a cell. So a short row gets a notice, and a matrix keeps blank rows.
    layout: str | None = None
    #: Where the data start: as an offset into `Source.utf8`, and as a line counted from 1.
    data_start: int = 0
    first_line: int = 1
    settings: ReadingSettings = DEFAULT.reading


def read_table(source: Source, options: ReadOptions) -> RawTable:
    dialect = sniff(source, options)
    data = source.utf8[dialect.data_start :]
    return read_lines(data, dialect, source.name)


def read_lines(data: bytes, dialect: Dialect, name: str) -> RawTable:
    """Whole lines of UTF-8, the first of which is line ``dialect.first_line`` of the file `name`."""

    def place(position: int) -> str:
        row = next(islice(_data_rows(data, dialect, name), position, None), None)
        return f"{name}, row {position}" if row is None else f"{name}, line {row.line}"

    return RawTable(
        parse(data, dialect, name),
        name,
        from_text=True,
        place=place,
        has_header=dialect.has_header,
        semicolons=dialect.delimiter == ";",
    )


def sniff(source: Source, options: ReadOptions) -> Dialect:
    """The dialect, from the first rows of a source."""
    data, name = source.utf8, source.name
    limits.check_lines(data, name, options.settings.reading)
    skipped = options.skip_rows or 0
    delimiter = options.delimiter or ("\t" if options.format == "tsv" else None)
    if not skipped and (declared := _DECLARATION.match(data)) and declared[1].isascii():
        skipped, delimiter = 1, delimiter or declared[1].decode()
    body = data[_line_start(data, skipped) :]
    # A first line that plainly is a header leaves little to learn from the rows below it.
    count = _FEW_ROWS if options.header is not False and _PLAIN_HEADER.match(body) else SAMPLE_ROWS
    start = Dialect(delimiter=delimiter or "", first_line=skipped + 1, settings=options.settings.reading)
    dialect, rows = _choose_delimiter(body, start, name, count)
    if dialect.aligned and rows and rows[0].cells[0] == "#" and len(rows[0].cells) == len(rows[-1].cells) + 1:
        del rows[0].cells[0]  # NumPy's mark before a header
    heading = find_heading(rows, options, name, body)
    if options.layout == "matrix" and rows[0].line > heading.lines:
        heading = heading._replace(lines=skipped)  # The first rows of a matrix may be blank.
    dialect = replace(
        dialect,
        names=heading.names,
        has_header=heading.has_header,
        weight_last=options.weight == "last" and "last" not in map(str.casefold, heading.names),
        layout=options.layout if options.is_grid else None,
        data_start=_line_start(data, heading.lines),
        first_line=heading.lines + 1,
    )
    if not heading.has_header and len({len(row.cells) for row in rows}) > 1:
        widest = max(_rows(data[dialect.data_start :], dialect, name), key=lambda row: len(row.cells))
        check_width(len(widest.cells), f"{name}, line {widest.line}")
        dialect = replace(dialect, names=numbered_names(len(widest.cells)))
    return dialect


def split_line(line: bytes) -> tuple[list[str], str]:
    """The cells of one line, and the delimiter that suits it."""
    dialect, rows = _choose_delimiter(line, Dialect(delimiter=""), "", 1)
    return rows[0].cells if rows else [], dialect.delimiter


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace", newline="")


def _line_start(data: bytes, lines: int) -> int:
    """The offset that follows this many lines."""
    return sum(len(line.encode()) for line in islice(_lines(data), min(lines, len(data)))) if lines else 0


def _choose_delimiter(data: bytes, dialect: Dialect, name: str, count: int) -> tuple[Dialect, list[Row]]:
    """The delimiter that cuts most rows, and most evenly, with the first rows as it cuts them."""

    def sample(delimiter: str, aligned: bool = False) -> tuple[Dialect, list[Row]]:
        trial = replace(dialect, delimiter=delimiter, aligned=aligned)
        return trial, list(islice(_rows(data, trial, name, strict=False), count))

    if dialect.delimiter not in ("", " "):
        return sample(dialect.delimiter)
    text = "".join(islice(filter(str.strip, _lines(data)), count))
    trials = [sample(delimiter) for delimiter in _DELIMITERS if delimiter in text and not dialect.delimiter]
    best = max(trials, key=lambda trial: _fit(trial[1]), default=None) or sample(",")
    rows = best[1]
    if not dialect.delimiter and (_is_cut(rows) or not re.search(r"\S[ \t]+\S", text)):
        return best if _is_cut(rows) or not _is_one_list_column(rows) else sample("\x1f")
    spaced = sample(" ", aligned=True)
    if not dialect.delimiter and not _is_cut(spaced[1]):
        return sample("\x1f") if _is_one_list_column(rows) else best
    # With exactly one space between cells, two spaces hold an empty cell.
    lines = text.splitlines()
    exact = "\t" not in text and lines[0].split(" ") == lines[0].split() and not lines[0].startswith("#")
    return sample(" ") if exact and len({line.count(" ") for line in lines}) == 1 else spaced


def _fit(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    return widths.total() + max(widths.values(), default=0)


def _is_cut(rows: list[Row]) -> bool:
    """Whether the delimiter cuts the table proper, and not just a title, lists or decimal commas."""
    if _is_one_list_column(rows):
        return False
    cut = [at for at, row in enumerate(rows) if len(row.cells) > 1]
    if not cut:
        return False
    if any("weight" in map(str.casefold, rows[at].cells) for at in cut[:10]):
        return True
    above = [row.cells[0].casefold().split() for row in rows[: cut[0]]]
    if any("weight" in words[1:] for words in above) and any(map(is_number, rows[cut[0]].cells)):
        return False
    return 2 * len(cut) > len(rows) - cut[0]


def _is_one_list_column(rows: list[Row]) -> bool:
    """Whether a lone header announces a list in each line."""
    return (
        bool(rows) and len(rows[0].cells) == 1 and rows[0].cells[0].casefold() in ("members", "set", "items")
    )


def _rows(data: bytes, dialect: Dialect, name: str, strict: bool = True) -> Iterator[Row]:
    """The rows that are not blank, with their cells trimmed."""
    csv.field_size_limit(max(csv.field_size_limit(), dialect.settings.line_bytes))
    lines = _lines(data)
    if dialect.aligned:
        lines = (line.replace("\t", " ").strip(" \r\n") + "\n" for line in lines)
    elif strict and b'" ' in data and dialect.delimiter != " ":
        stop = re.escape(dialect.delimiter)
        padded = re.compile(rf'((?:^|{stop}) *+"(?:[^"]|"")*+") +(?=[{stop}\r\n]|$)')
        lines = (padded.sub(r"\1", line) for line in lines)
    skip_spaces = dialect.aligned or dialect.delimiter != " "
    reader = csv.reader(lines, delimiter=dialect.delimiter, skipinitialspace=skip_spaces, strict=strict)
    line = dialect.first_line
    try:
        for record in reader:
            following = dialect.first_line + reader.line_num
            cells = [cell.strip() for cell in record]
            if any(cells) or (dialect.layout == "matrix" and len(cells) > 1):
                yield Row(line, following - 1, cells)
            line = following
    except csv.Error:
        raise OpenQuote(
            f"{name}, line {line}: a quotation mark is not closed where its cell ends. Close it, or write "
            '"" for a quotation mark within a quoted cell.'
        ) from None


def _data_rows(data: bytes, dialect: Dialect, name: str) -> Iterator[Row]:
    """The rows, each made as wide as the table."""
    width = len(dialect.names)
    for row in _rows(data, dialect, name):
        cells = row.cells
        if len(cells) != width:
            if (cells[0] == "#" and dialect.aligned) or cells[0].startswith("# "):
                continue
            if any(cells[width:]):
                raise InputError(
                    f"{name}, line {row.line}: {len(cells)} cells, but the table has {width} "
                    f"column{'s' * (width > 1)}. Quote cells that contain {dialect.delimiter!r}, name every "
                    "column in the header, or give --delimiter or --skip-rows."
                )
            if dialect.layout is not None and len(cells) < width and any(cells):
                _doubt_short_row(dialect, name, row.line)
            at = len(cells) - dialect.weight_last
            cells[at:at] = [""] * (width - len(cells))
            del cells[width:]
        yield row


def _doubt_short_row(dialect: Dialect, name: str, line: int) -> None:
    remedy = "Write every cell, with nan or 0 for a blank one."
    if dialect.aligned:
        raise InputError(
            f"{name}, line {line}: the row is short, and spaces do not show which cells are blank. {remedy}"
        )
    notice(f"{name}: some rows are short, and their last cells are read as blank. {remedy}")


def parse(data: bytes, dialect: Dialect, name: str) -> pa.Table:
    """Whole lines of UTF-8 as a table of text, less blank rows."""
    table = None if dialect.aligned else _parse_even_rows(data, dialect)
    if table is None:
        rows = (row.cells for row in _data_rows(data, dialect, name))
        return rows_to_table(rows, dialect.names, name, limits.expanded_bytes(len(data), dialect.settings))
    return table if dialect.layout == "matrix" else without_blank_rows(table)


def _parse_even_rows(data: bytes, dialect: Dialect) -> pa.Table | None:
    """Arrow's reading, where it is sure to be the same as that of `_data_rows`."""
    quoted = b'"' in data
    try:
        table = arrow_csv.read_csv(
            bridge.reader(data),
            arrow_csv.ReadOptions(column_names=dialect.names, use_threads=len(data) > _THREADED_BYTES),
            arrow_csv.ParseOptions(delimiter=dialect.delimiter, newlines_in_values=quoted),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(dialect.names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if quoted:
        # Arrow takes a quotation mark after a space as text, and lets an unclosed one swallow lines.
        cells = (bridge.text_bytes(chunk) for column in table.columns for chunk in column.chunks)
        spaced = dialect.delimiter != " " and b' "' in data
        if any(b"\n" in text or b"\r" in text or (spaced and b' "' in text) for text in cells):
            return None
    return table
