"""Opening a file of edges. Graph tools write comment lines and notations that tables of sets do not have."""

import os
import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from packing_dist.errors import InputError
from packing_dist.formats import open_table
from packing_dist.formats.edges.table import is_header
from packing_dist.formats.faults import NoRows
from packing_dist.formats.files.listing import find_parts
from packing_dist.formats.files.source import Source
from packing_dist.formats.options import ReadOptions
from packing_dist.formats.pieces.piece import require_same_columns
from packing_dist.formats.registry import format_of
from packing_dist.formats.tables.raw import RawTable

#: Where vertices are names, a mark that a word follows at once may be one, as in #python.
_COMMENT = re.compile(rb"(?m)^[ \t]*(?:[#%]|//)(?![^\s#%/=*-])[^\r\n]*")
_COMMENT_AMONG_NUMBERS = re.compile(rb"(?m)^[ \t]*(?:[#%]|//)[^\r\n]*")
_REMARK_AFTER_NUMBERS = re.compile(rb"(?<=\d)[ \t]+# [^\r\n]*")
_UNMARKED_LINE = re.compile(rb"(?m)^[ \t]*[^\s#%/][^\r\n]*")
_NUMBERS = re.compile(rb"[ \t]*\d+[ \t,;|]+\d+(?![^ \t,;|])")
#: How NetworkX's `write_edgelist` ends a line.
_ATTRIBUTES = re.compile(rb"(?m)[ \t,;]\{\}(?=\r?$)|\{'weight': ([^,{}\s]+)\}(?=\r?$)")
_OTHER_FORMATS = {
    "Matrix Market": (re.compile(rb"\s*%%MatrixMarket", re.IGNORECASE), "scipy.io.mmread"),
    "Pajek": (re.compile(rb"\s*\*(vertices|network)\b", re.IGNORECASE), "networkx.read_pajek"),
    "GML": (re.compile(rb"(Creator[^\n]*)?\s*graph\s*\["), "networkx.read_gml"),
}


def open_edge_table(data: str | os.PathLike[str] | Source, options: ReadOptions) -> RawTable:
    """The cells of one file, or of all files of a folder or a glob."""
    if isinstance(data, Source):
        return _open(data, options)
    files, many = find_parts(os.fspath(data))
    if not many:
        return _open(Source(data, options.encoding), options)
    parts = [_open(Source(file.name, options.encoding, file.read(0, file.size)), options) for file in files]
    return _joined(parts, os.fspath(data))


def _open(source: Source, options: ReadOptions) -> RawTable:
    for name, (start, reader) in _OTHER_FORMATS.items():
        if start.match(source.head):
            raise InputError(
                f"{source.name} is a {name} file, not a table of edges. In Python, pass what {reader} reads."
            )
    name = format_of(source, options)
    # Some formats of bare numbers are recognised by counts, which a list of edges can have by chance.
    if name in ("csv", "tsv") or (options.format is None and name in ("hgr", "assignment")):
        text, has_header = _as_table(source.utf8, options)
        source = Source(source.path, "utf-8", text)
        options = replace(options, format="tsv" if name == "tsv" else "csv", header=has_header)
    try:
        return open_table(source, options)
    except NoRows:
        raise NoRows(f"{source.name} is empty: it has no edges. Give one edge a row.") from None


def _as_table(text: bytes, options: ReadOptions) -> tuple[bytes, bool | None]:
    """The text with its comment lines emptied, so that lines keep their numbers; and whether it has a header.

    The last comment above the edges stays if it names their columns, as in SNAP's files.
    """
    if b"{" in text:
        text = _ATTRIBUTES.sub(lambda found: found[1] or b"", text)
    first = _UNMARKED_LINE.search(text)
    if first is None:
        return _COMMENT.sub(b"", text), options.header
    second = _UNMARKED_LINE.search(text, first.end()) or first
    numbered = _NUMBERS.match(second[0]) is not None
    comment = _COMMENT_AMONG_NUMBERS if numbered else _COMMENT
    above, below = text[: first.start()], text[first.start() :]
    if b"#" in below or b"%" in below or b"//" in below:
        below = comment.sub(b"", below)
        below = _REMARK_AFTER_NUMBERS.sub(b"", below) if numbered else below
    last = above.rstrip().rpartition(b"\n")[2]
    names = last.lstrip(b"#%/ \t")
    has_header = options.header
    if options.skip_rows is None and has_header is not False and is_header(_cells(first[0]), options):
        has_header = True
    elif has_header is not False and len(_cells(names)) == len(_cells(first[0])):
        if is_header(_cells(names), options) and not (options.skip_rows or 0) > above.count(b"\n") - 1:
            at = above.rindex(last)
            return comment.sub(b"", above[:at]) + names + above[at + len(last) :] + below, True
    elif has_header is None and options.skip_rows is None and _NUMBERS.match(first[0]):
        # An edge from 0 to 1 could be the names that pandas gives to columns, but far more often is not.
        has_header = False if _cells(first[0]) == ["0", "1"] else None
    return comment.sub(b"", above) + below, has_header


def _cells(line: bytes) -> list[str]:
    text = line.decode().strip()
    return [cell.strip('" ') for cell in re.split(r"[\t,;|]" if re.search(r"[\t,;|]", text) else " +", text)]


def _joined(parts: list[RawTable], name: str) -> RawTable:
    first, names = parts[0], parts[0].table.column_names
    for part in parts:
        require_same_columns(part.name, part.table.column_names, first.name, names)
    starts = np.cumsum([0, *(part.table.num_rows for part in parts)])

    def place(position: int) -> str:
        at = int(np.searchsorted(starts, position, "right")) - 1
        return parts[at].where(position - int(starts[at]))

    try:
        table = pa.concat_tables([part.table.select(names) for part in parts], promote_options="permissive")
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        raise InputError(f"{name}: the parts disagree on a column's type. Make them alike.") from None
    return replace(first, table=table, name=name, place=place)
