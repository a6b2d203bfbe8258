"""How the CSV files of one table are written: as one file of all their lines would be found to be."""

import codecs
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice, takewhile

from packing_dist.core.control import Control
from packing_dist.core.settings.scan import ScanSettings
from packing_dist.errors import InputError
from packing_dist.formats import ReadOptions, Source
from packing_dist.formats.faults import NoRows
from packing_dist.formats.files import charsets
from packing_dist.formats.files.compression import compression_of, expanding
from packing_dist.formats.files.file import File
from packing_dist.formats.notices import gathered
from packing_dist.formats.pieces import text
from packing_dist.formats.pieces.piece import for_each_file
from packing_dist.formats.pieces.text import Text
from packing_dist.formats.readers import delimited
from packing_dist.formats.registry import format_of
from packing_dist.formats.tables.raw import blank_cells

#: Of the lines that are not ASCII, so many bytes show their encoding.
_FOREIGN_BYTES = 16 << 20


@dataclass
class Learnt:
    """What reading has shown of a table's files that their first lines did not."""

    #: These have line breaks within cells, so one task reads each from its start.
    in_order: set[File] = field(default_factory=set)
    #: Those that are not UTF-8, once all were looked through.
    encodings: dict[File, str] | None = None
    #: The table's first lines.
    head: bytes = b""


@dataclass(frozen=True)
class _Start:
    """The first lines of a file, expanded."""

    file: File
    compression: str | None
    data: bytes

    @classmethod
    def of(cls, file: File, lines: int, sizes: ScanSettings) -> "_Start":
        compression = compression_of(file.read(0, 10))
        if compression == "zip":
            return cls(file, compression, b"")
        data = b""
        with file.open() as stored, expanding(stored, compression, file.name) as stream:
            while data.count(b"\n") < lines and len(data) < text.LONGEST_ROW:
                if not (step := stream.read(max(sizes.step_bytes, len(data)))):
                    return cls(file, compression, data)
                data += step
        return cls(file, compression, data[: text.row_end(data)])

    @property
    def lines(self) -> list[bytes]:
        return self.data.removeprefix(codecs.BOM_UTF8).splitlines()

    def text(self, dialect: delimited.Dialect, encoding: str, sizes: ScanSettings) -> Text:
        skipped = sum(map(len, self.data.splitlines(keepends=True)[: dialect.first_line - 1]))
        return Text(self.file, self.compression, encoding, dialect, skipped, sizes)


def sniff(files: Sequence[File], options: ReadOptions, learnt: Learnt, control: Control) -> list[Text | None]:
    """For each file, how to read any run of its lines; or None if it can only be read whole."""
    sizes = control.settings.scan
    lines = sizes.head_lines + (options.skip_rows or 0)
    first = _Start.of(files[0], lines, sizes)
    if not _is_csv(first, options):
        return [None] * len(files)
    if learnt.encodings is None and not _is_utf8(first.data) and _is_guessed(first, options):
        learn_encodings(files, options, learnt, control)
    encodings = learnt.encodings or {}
    encoding = options.encoding or encodings.get(first.file, "utf-8")
    for file, page in islice(encodings.items(), 1):
        charsets.mention(file.name, page)
    head = learnt.head = _joined(
        first, (_Start.of(file, lines, sizes) for file in files[1:]), lines, options, encoding
    )
    try:
        dialect = delimited.sniff(Source(first.file.name, encoding, head), options)
    except NoRows:
        return [None] * len(files)
    heading = first.lines[: dialect.first_line - 1]

    def text_of(file: File) -> Text | None:
        control.check()
        start = first if file == first.file else _Start.of(file, dialect.first_line, sizes)
        alike = start.lines[: len(heading)] == heading and _has_plain_lines(start, options)
        return start.text(dialect, options.encoding or encodings.get(file, "utf-8"), sizes) if alike else None

    texts = for_each_file(text_of, files)
    if not dialect.has_header and _has_short_rows(head, encoding, dialect):
        dialect = _widest(head, encoding, dialect, list(filter(None, texts)), options, control)
        texts = [found and replace(found, dialect=dialect) for found in texts]
    for at, file in enumerate(files):
        if texts[at] is None and file.size > sizes.piece_bytes and len(files) > 1:
            texts[at] = sniff([file], options, learnt, control)[0]  # It has a heading of its own.
    return texts


def _has_plain_lines(start: _Start, options: ReadOptions) -> bool:
    """Whether a line ends in the one byte of ASCII, so that the text can be cut there."""
    line_feed = "\n".encode(options.encoding or charsets.marked_encoding(start.data) or "utf-8")
    narrow = line_feed[-2:-1] in (b"", b"\xbf")
    return narrow and bool(start.data) and (b"\n" in start.data or b"\r" not in start.data)


def _is_csv(start: _Start, options: ReadOptions) -> bool:
    if not _has_plain_lines(start, options) or start.data.split(b"\n", 1)[0].strip().isdigit():
        return False  # A lone number may begin an assignment array, which only its length tells from a table.
    with suppress(InputError):
        return format_of(Source(start.file.name, None, start.data), options) in ("csv", "tsv")
    return False


def _joined(
    first: _Start, others: Iterator[_Start], count: int, options: ReadOptions, encoding: str
) -> bytes:
    """The table's first lines. A short file is followed by the next ones, less their heading."""
    head, own = first.data, first.lines
    if len(own) >= count:
        return head
    has_heading = True
    with gathered(), suppress(InputError):
        has_heading = delimited.sniff(Source(first.file.name, encoding, head), options).first_line > 1
    for other in others:
        lines = other.lines
        repeated = len(list(takewhile(lambda pair: pair[0] == pair[1], zip(own, lines, strict=False))))
        if repeated or not has_heading:
            more = b"".join(line + b"\n" for line in lines[repeated * has_heading :])
            # Its encoding may be another, which does not change where its cells end.
            more = more.decode(encoding, "replace").encode(encoding.removesuffix("-sig"), "replace")
            head += b"\n" * (not head.endswith(b"\n")) + more
        if head.count(b"\n") >= count:
            break
    return head


def _has_short_rows(head: bytes, encoding: str, dialect: delimited.Dialect) -> bool:
    with suppress(InputError):
        table = delimited.parse(Source("", encoding, head).utf8[dialect.data_start :], dialect, "")
        return any(blank_cells(column).any() for column in table.columns[-2:])
    return False


def _widest(
    head: bytes,
    encoding: str,
    dialect: delimited.Dialect,
    texts: Sequence[Text],
    options: ReadOptions,
    control: Control,
) -> delimited.Dialect:
    """Without a header, rows of several lengths make the table as wide as the longest, wherever that is."""
    head = Source("", encoding, head).utf8.rstrip(b"\r\n") + b"\n"
    for found in texts:
        for block in found.blocks():
            control.check()
            with gathered(), suppress(InputError):  # The reading proper reports it, with its line.
                lines = head + charsets.to_utf8(block, found.encoding, "")[0]
                names = delimited.sniff(Source("", "utf-8", lines), replace(options, header=False)).names
                dialect = replace(dialect, names=max(names, dialect.names, key=len))
    return dialect


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _is_guessed(start: _Start, options: ReadOptions) -> bool:
    return options.encoding is None and charsets.marked_encoding(start.data) is None


def learn_encodings(files: Sequence[File], options: ReadOptions, learnt: Learnt, control: Control) -> None:
    """Look through all files. Those that are not UTF-8 get one code page, so equal bytes are one member."""
    foreign: dict[File, bytes] = {}
    sizes = control.settings.scan
    for file in files:
        start, lines = _Start.of(file, 1, sizes), b""
        if not (_has_plain_lines(start, options) and _is_guessed(start, options)):
            continue
        for block in Text(file, start.compression, "", delimited.Dialect(delimiter=","), 0, sizes).blocks():
            control.check()
            if not block.isascii() and (
                len(lines) < _FOREIGN_BYTES or (_is_utf8(lines) and not _is_utf8(block))
            ):
                lines += charsets.foreign_lines(block)
        if not _is_utf8(lines) and not charsets.is_mostly_utf8(lines):
            foreign[file] = lines if sum(map(len, foreign.values())) < _FOREIGN_BYTES else b""
    learnt.encodings = (
        dict.fromkeys(foreign, charsets.code_page(b"".join(foreign.values()))) if foreign else {}
    )
