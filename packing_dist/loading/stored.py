"""Files as the parts of a table."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from itertools import accumulate
from typing import Any, NoReturn

from packing_dist.core.control import Control, Stopped
from packing_dist.core.instance import Instance
from packing_dist.errors import InputError
from packing_dist.formats import RawTable, ReadOptions, Source
from packing_dist.formats.faults import no_rows
from packing_dist.formats.files.charsets import Undecodable
from packing_dist.formats.files.compression import compression_of
from packing_dist.formats.files.file import File
from packing_dist.formats.notices import gathered
from packing_dist.formats.pieces import cut, parquet, text
from packing_dist.formats.pieces.dialects import Learnt, learn_encodings
from packing_dist.formats.pieces.digest import place_among
from packing_dist.formats.pieces.piece import Piece, WholeFile, bundled
from packing_dist.formats.pieces.types import Wider, stacked
from packing_dist.formats.readers.bare import doubting_bare_numbers
from packing_dist.formats.readers.columnar import starts_as_parquet
from packing_dist.formats.readers.delimited import OpenQuote
from packing_dist.formats.readers.kernel import METADATA_KEY
from packing_dist.loading.parts import Failure, Parts, ReadAgain
from packing_dist.loading.row_filter import RowFilter
from packing_dist.loading.scanned import ScannedRows
from packing_dist.loading.waves import Waves
from packing_dist.parallel.runner import Runner

#: The memory that reading takes for each byte of a table.
_WORKING_BYTES = 3


class FileParts(Parts):
    def __init__(
        self,
        name: str,
        files: Sequence[File],
        reading: ReadOptions,
        runner: Runner,
        control: Control,
        doubts: Sequence[str] = (),
    ) -> None:
        self.name, self.files, self.reading = name, files, reading
        self.runner, self.control, self.learnt = runner, control, Learnt()
        self.of_listing = tuple(doubts)
        self._cut()

    @classmethod
    def of_one(cls, file: File, reading: ReadOptions, runner: Runner, control: Control) -> "FileParts | None":
        """None for a file that is not worth cutting, or cannot be cut."""
        if not _can_seek(file):
            return None
        start = file.read(0, 16)
        expanded = file.size * (text.EXPANSION if compression_of(start) else 1)
        if not starts_as_parquet(start) and expanded <= control.settings.scan.piece_bytes:
            return None
        parts = cls(file.name, [file], reading, runner, control)
        if all(isinstance(piece, parquet.RowGroups) for piece in parts.unbundled):
            small = sum(piece.count or 0 for piece in parts.unbundled) <= control.settings.scan.small_rows
            return None if small or parts.is_kernel else parts
        return None if isinstance(parts.unbundled[0], WholeFile) else parts

    @classmethod
    def of_many(cls, *arguments: Any) -> "FileParts":
        """Takes the arguments of the class."""
        parts = cls(*arguments)
        if parts.is_kernel:
            raise InputError(
                f"{parts.files[0].name} is a kernel, which is no part of a table. Name it alone."
            )
        return parts

    @property
    def is_kernel(self) -> bool:
        first = self.unbundled[0] if self.unbundled else None
        return isinstance(first, parquet.RowGroups) and METADATA_KEY in (first.schema.metadata or {})

    def head(self) -> RawTable:
        with gathered():  # A scan finds these doubts again.
            return self._stacked(self.reading.settings.reading.head_rows)

    def scan(self, row_filter: RowFilter, parts: range) -> ScannedRows:
        try:
            return self.waves.scan(row_filter, parts)
        except Failure as failure:
            self._learn(failure)

    def where(self, row: int, counts: Sequence[int]) -> str:
        starts = [0, *accumulate(counts)]
        first = bisect_right(starts, row) - 1
        return place_among(self._batches(first), row - starts[first]) or f"{self.name}, row {row}"

    def table(self) -> RawTable:
        while True:
            try:
                return self._stacked(None)
            except ReadAgain:
                continue

    def advising(self) -> AbstractContextManager[None]:
        start = Source(self.name, content=self.learnt.head)
        return doubting_bare_numbers(start, self.reading) if start.text_head else nullcontext()

    def _cut(self) -> None:
        with gathered() as doubts:
            try:
                self.unbundled, refusal = cut(self.files, self.reading, self.learnt, self.control), None
            except InputError as error:
                refusal = error
        self.notices = (*self.of_listing, *doubts)
        if refusal is not None:
            self._refuse(refusal)
        self.pieces = bundled(self.unbundled)
        self.count, self.share = len(self.pieces), sum(piece.share for piece in self.pieces)
        self.waves = Waves(self.pieces, self.runner)

    def _stacked(self, rows: int | None) -> RawTable:
        parts: list[RawTable] = []
        count = size = 0
        try:
            for raw in self._batches(0):
                parts.append(raw if rows is None else replace(raw, table=raw.table[: rows - count]))
                count, size = count + parts[-1].table.num_rows, size + parts[-1].table.nbytes
                if count == rows:
                    break
                if rows is None:
                    advice = "This layout cannot be read in pieces, so use more memory."
                    self.control.reserve(_WORKING_BYTES * size, f"The rows of {self.name}", advice)
        except Failure as failure:
            self._learn(failure)
        if not parts:
            raise no_rows(self.name)
        self.first_name = parts[0].name
        return replace(stacked(parts, self.schema), name=self.name, place=lambda row: self.where(row, ()))

    def _batches(self, first: int) -> Iterator[RawTable]:
        for index in range(first, len(self.pieces)):
            try:
                for raw in self.pieces[index].batches(None):
                    self.control.check()
                    if raw.table.num_rows:
                        yield raw
            except InputError as error:
                raise Failure(index, error) from None

    def _learn(self, failure: Failure) -> NoReturn:
        """Raise `ReadAgain` if knowing of this failure mends it, and else the error that users see."""
        piece, error = self.pieces[failure.index], failure.error
        if isinstance(error, Stopped):
            raise error from None
        if isinstance(error, Wider):
            self.schema = error.schema
        elif isinstance(error, Undecodable) and self.learnt.encodings is None:
            learn_encodings(self.files, self.reading, self.learnt, self.control)
            self._cut()
        elif isinstance(error, OpenQuote) and isinstance(piece, text.Lines):
            self.learnt.in_order.add(piece.text.file)
            self._cut()
        else:
            self._refuse(error, piece)
        raise ReadAgain

    def _refuse(self, error: InputError, piece: Piece | None = None) -> None:
        def fail() -> Instance:
            if isinstance(piece, text.Lines):
                piece.numbered()  # If the error is the parser's, this raises it with its line in the file.
            raise error from None

        self.noticed(fail)


def _can_seek(file: File) -> bool:
    """Some web servers send only whole files, or do not tell their size."""
    try:
        return file.size > 0 and len(file.read(file.size - 1, file.size)) == 1
    except (OSError, ValueError):
        return False
