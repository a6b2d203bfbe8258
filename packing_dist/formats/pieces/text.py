"""Large CSV files, cut between their lines."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from packing_dist.core.settings.scan import ScanSettings
from packing_dist.errors import InputError
from packing_dist.formats import RawTable, limits
from packing_dist.formats.files import charsets
from packing_dist.formats.files.compression import expanding
from packing_dist.formats.files.file import File
from packing_dist.formats.pieces.piece import Piece
from packing_dist.formats.readers import delimited

#: A row whose quoted cells go on for longer is taken to have a quotation mark that is never closed.
LONGEST_ROW = 32 << 20

#: What a compressed file is taken to expand by.
EXPANSION = 4
#: How far before a block's end a line is looked for that closes all quotation marks.
_LOOK_BACK_BYTES = 1 << 20


@dataclass(frozen=True)
class Text:
    """A file whose data follow its first `skipped` bytes, once it is expanded."""

    file: File
    compression: str | None
    encoding: str
    dialect: delimited.Dialect
    skipped: int
    sizes: ScanSettings

    def parse(self, block: bytes, first_line: int) -> RawTable:
        utf8, _ = charsets.to_utf8(block, self.encoding, self.file.name, first_line)
        limits.check_lines(utf8, self.file.name, self.dialect.settings, first_line)
        return delimited.read_lines(utf8, replace(self.dialect, first_line=first_line), self.file.name)

    def blocks(self) -> Iterator[bytes]:
        """All data, cut at the ends of lines and, as far as quotation marks show, of rows."""
        with self.file.open() as stored, expanding(stored, self.compression, self.file.name) as file:
            file.read(self.skipped)
            rest = b""
            while data := file.read(self.sizes.piece_bytes):
                data = rest + data + self.rest_of_line(file)
                end = row_end(data)
                yield data[:end]
                rest = data[end:]
            if rest:
                yield rest

    def rest_of_line(self, file: Any) -> bytes:
        """Bytes with a line break among them. The end of the file counts as one."""
        data, most = b"", self.dialect.settings.line_bytes
        while len(data) <= most:
            data += (step := file.read(self.sizes.step_bytes) or b"\n")
            if b"\n" in step:
                return data
        raise InputError(f"{self.file.name} has a line of over {most >> 20} MiB. Give one set a line.")


@dataclass
class Lines(Piece):
    """The lines that start from byte `start` up to `stop`.

    A cut within a quoted cell leaves its quotation mark open, which the parser refuses. The file is then
    read as a `Stream`.
    """

    text: Text
    start: int
    stop: int
    block: bytes | None = None
    share = 1.0

    def batches(self, columns: list[str] | None) -> Iterator[RawTable]:
        """Errors count lines from the start of the piece, since the lines before it are not read."""
        raw = self.text.parse(self._read() if self.block is None else self.block, 1)
        yield replace(raw, place=lambda position: self.numbered().where(position))

    def carried(self) -> Piece:
        return replace(self, block=self._read())

    def numbered(self) -> RawTable:
        """The rows or the error of `batches`, with lines counted from the start of the file."""
        with self.text.file.open() as file:
            start, lines, step = self._line_start(file, self.start), 0, self.stop - self.start
            file.seek(0)
            for at in range(0, start, step):
                lines += file.read(min(step, start - at)).count(b"\n")
        return self.text.parse(self._read(), lines + 1)

    def _read(self) -> bytes:
        with self.text.file.open() as file:
            start, stop = self._line_start(file, self.start), self._line_start(file, self.stop)
            file.seek(start)
            return file.read(stop - start)

    def _line_start(self, file: Any, at: int) -> int:
        if at == self.text.skipped or at >= self.text.file.size:
            return min(at, self.text.file.size)
        file.seek(at - 1)
        return at - 1 + self.text.rest_of_line(file).find(b"\n") + 1


@dataclass
class Stream(Piece):
    """A whole file, block after block, because it is small, compressed or has line breaks within cells."""

    text: Text
    share: float

    def batches(self, columns: list[str] | None) -> Iterator[RawTable]:
        line, block, failure = self.text.dialect.first_line, b"", None
        for more in self.text.blocks():
            block += more
            try:
                yield self.text.parse(block, line)
                line, block, failure = line + block.count(b"\n"), b"", None
            except delimited.OpenQuote as error:
                failure = error  # The next block may close it.
                if len(block) > LONGEST_ROW:
                    break
        if failure is not None:
            raise failure

    def carried(self) -> Piece:
        file = self.text.file
        return replace(self, text=replace(self.text, file=file.carrying((0, file.size))))


def row_end(data: bytes) -> int:
    """The end of the last line, or of one shortly before it if that closes all quotation marks."""
    last = end = data.rfind(b"\n") + 1
    quotes = data.count(b'"', 0, end) if b'"' in data else 0  # Searching is far quicker than counting.
    while quotes % 2 and end > max(last - _LOOK_BACK_BYTES, 0):
        before = data.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', before, end), before
    return last if quotes % 2 or not end else end
