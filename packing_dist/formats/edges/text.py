"""Opening a file of edges. Graph tools write comment lines and notations that tables of sets do not have."""

import os
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats import open_table
from packing_dist.formats.faults import NoRows
from packing_dist.formats.files.listing import find_listed, find_parts
from packing_dist.formats.files.source import Source
from packing_dist.formats.heading.edges import names_columns
from packing_dist.formats.pieces.piece import require_same_columns
from packing_dist.formats.readers.delimited import split_line
from packing_dist.formats.readers.words import with_line_feeds
from packing_dist.formats.registry import format_of
from packing_dist.formats.tables.raw import RawTable

#: Where vertices are names, a comment needs a space after its mark, since #python may be a vertex.
_COMMENT = re.compile(rb"(?m)^[ \t]*(?:[#%]|//)(?![^\s#%/=*-])[^\r\n]*")
#: Among numbers any marked line is a comment, but for a spreadsheet's error such as #REF!.
_COMMENT_AMONG_NUMBERS = re.compile(rb"(?m)^[ \t]*(?!#N/A|#[A-Z/0]+[!?])(?:[#%]|//)[^\r\n]*")
_REMARK_AFTER_NUMBERS = re.compile(rb"(?<=\d)[ \t]+# [^\r\n]*")
_UNMARKED_LINE = re.compile(rb"(?m)^[ \t]*[^\s#%/][^\r\n]*")
_NUMBERS = re.compile(rb"[ \t]*\d+[ \t,;|]+\d+(?![^ \t,;|])")
#: How NetworkX's `write_edgelist` ends a line.
_ATTRIBUTES = re.compile(rb"(?m)[ \t,;]\{\}(?=\r?$)|\{'weight': ([^,{}\s]+)\}(?=\r?$)")
_IN_PYTHON = "In Python, pass what {} reads.".format
_OTHER_FORMATS = {
    "Matrix Market": (re.compile(rb"(?i)\s*%%MatrixMarket"), _IN_PYTHON("scipy.io.mmread")),
    "Pajek": (re.compile(rb"(?i)\s*\*(vertices|network)\b"), _IN_PYTHON("networkx.read_pajek")),
    "GML": (re.compile(rb"(Creator[^\n]*)?\s*graph\s*\["), _IN_PYTHON("networkx.read_gml")),
    "GraphML": (re.compile(rb"\s*(<\?xml[^>]*>\s*)?<graphml"), _IN_PYTHON("networkx.read_graphml")),
    "DOT": (re.compile(rb"\s*(strict )?(di)?graph\b[^\n,;]*\s*\{"), _IN_PYTHON("networkx.nx_pydot.read_dot")),
    "DIMACS": (
        re.compile(rb"(?:\s*+c(?:[ \t][^\n]*)?\r?\n)*+\s*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s"),
        "Keep only the lines of its edges, without any letter that starts them.",
    ),
}


def open_edge_table(data: Any, options: ReadOptions) -> RawTable:
    """The cells of a `Source` or a file; or of all files of a folder, a glob or a list of paths."""
    if isinstance(data, Source):
        return _open(data, options)
    paths = list(map(os.fspath, data if isinstance(data, list | tuple) else [data]))
    name = paths[0] if len(paths) == 1 else f"{paths[0]} and {len(paths) - 1:,} more"
    files, many = find_parts(name) if len(paths) == 1 else (find_listed(paths, name), True)
    settings = options.settings.reading
    if not many:
        return _open(Source(name, options.encoding, None, settings), options)
    sources = (Source(file.name, options.encoding, file.read(0, file.size), settings) for file in files)
    return _joined([_open(source, options) for source in sources], name)


def _open(source: Source, options: ReadOptions) -> RawTable:
    for name, (start, remedy) in _OTHER_FORMATS.items():
        if start.match(source.head):
            raise InputError(f"{source.name} is a {name} file, not a table of edges. {remedy}")
    name = format_of(source, options)
    # Some formats are recognised by counts or by comments, which a list of edges can have by chance.
    if name in ("csv", "tsv") or (options.format is None and name in ("hgr", "assignment", "dlx", "cats")):
        text = with_line_feeds(source)
        text = _ATTRIBUTES.sub(lambda found: found[1] or b"", text) if b"{" in text else text
        source = Source(source.name, "utf-8", _without_comments(text, options), source.settings)
        options = replace(options, format="tsv" if name == "tsv" else "csv")
    try:
        return open_table(source, options)
    except NoRows:
        raise NoRows(f"{source.name} is empty: it has no edges. Give one edge a row.") from None


def _without_comments(text: bytes, options: ReadOptions) -> bytes:
    """Comment lines are emptied, so that the others keep their numbers.

    The last one above the edges becomes the header if it names their columns, as in SNAP's files.
    """
    first = _UNMARKED_LINE.search(text)
    if first is None:
        return _COMMENT.sub(b"", text)
    numbered = _NUMBERS.match((_UNMARKED_LINE.search(text, first.end()) or first)[0]) is not None
    comment = _COMMENT_AMONG_NUMBERS if numbered else _COMMENT
    above, below = text[: first.start()], text[first.start() :]
    if b"#" in below or b"%" in below or b"//" in below:
        below = comment.sub(b"", below)
        below = _REMARK_AFTER_NUMBERS.sub(b"", below) if numbered else below
    before, line_end, last = above.rstrip().rpartition(b"\n")
    is_read = options.header is not False and (options.skip_rows or 0) <= before.count(b"\n") + len(line_end)
    if last and is_read and (header := _as_header(last.lstrip(b"#%/ \t"), first[0], options)):
        return comment.sub(b"", before) + line_end + header + above[len(above.rstrip()) :] + below
    return comment.sub(b"", above) + below


def _as_header(comment: bytes, row: bytes, options: ReadOptions) -> bytes | None:
    """A comment that names the columns of the first row, with that row's delimiter. None for any other."""
    (names, its_delimiter), (cells, delimiter) = split_line(comment), split_line(row)
    if len(names) != len(cells) or not names_columns(names, options) or names_columns(cells, options):
        return None
    quoted = ('"' + name.replace('"', '""') + '"' for name in names)
    return comment if its_delimiter == delimiter else delimiter.join(quoted).encode()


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
