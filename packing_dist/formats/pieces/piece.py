"""A piece: consecutive rows of the input that one task reads."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

from packing_dist.errors import InputError
from packing_dist.formats import RawTable, ReadOptions, Source, open_table
from packing_dist.formats.faults import NoRows, listed
from packing_dist.formats.files.file import File

#: On object storage each request waits long, so several files are asked at once.
_FILES_AT_ONCE = 16

T = TypeVar("T")


class Piece(ABC):
    """A run of rows. Where it is cut depends on the input alone, so every scheduler keeps the same sets."""

    #: The work that it takes, where 1 is enough for a task.
    share: float
    #: How many rows it has, where that is known without reading it.
    count: int | None = None

    @abstractmethod
    def batches(self, columns: list[str] | None) -> Iterator[RawTable]:
        """The rows, a few at a time, with at least these columns. None asks for all."""

    @abstractmethod
    def carried(self) -> "Piece":
        """A copy that holds its bytes, for a worker that cannot see the file."""


@dataclass
class WholeFile(Piece):
    """A file that is small, or in a format that cannot be cut."""

    file: File
    options: ReadOptions
    share: float

    def batches(self, columns: list[str] | None) -> Iterator[RawTable]:
        content, options = self.file.read(0, self.file.size), self.options
        source = Source(self.file.name, options.encoding, content, options.settings.reading)
        with suppress(NoRows):  # Programs that write a table in parts leave some with a header alone.
            yield open_table(source, options)

    def carried(self) -> Piece:
        return replace(self, file=self.file.carrying((0, self.file.size)))


class Bundle(Piece):
    """Several small pieces as one, since a task for each would cost more than reading them."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces, self.share = pieces, sum(piece.share for piece in pieces)
        counts = [piece.count for piece in pieces if piece.count is not None]
        self.count = sum(counts) if len(counts) == len(pieces) else None

    def batches(self, columns: list[str] | None) -> Iterator[RawTable]:
        for piece in self.pieces:
            yield from piece.batches(columns)

    def carried(self) -> Piece:
        return Bundle([piece.carried() for piece in self.pieces])


def bundled(pieces: Sequence[Piece]) -> list[Piece]:
    groups: list[list[Piece]] = []
    room = 0.0
    for piece in pieces:
        if piece.share > room or piece.share >= 1:
            groups.append([])
            room = 1.0
        groups[-1].append(piece)
        room -= max(piece.share, 1 / 64)
    return [group[0] if len(group) == 1 else Bundle(group) for group in groups]


def for_each_file(look: Callable[[File], T], files: Sequence[File]) -> list[T]:
    pool = ThreadPoolExecutor(_FILES_AT_ONCE)
    try:
        return list(pool.map(look, files))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def require_same_columns(name: str, columns: Sequence[str], first: str, expected: Sequence[str]) -> None:
    if sorted(columns) != sorted(expected):
        raise InputError(
            f"{name} has the columns {listed(columns)}, but {first} has {listed(expected)}. Parts of one "
            "table need the same columns. To solve each file by itself, use the batch command."
        )
