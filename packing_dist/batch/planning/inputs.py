"""An input file of a batch, with the digest of its content under which its results are stored."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

from packing_dist.core.control import Control
from packing_dist.core.settings import BatchSettings
from packing_dist.errors import InputError
from packing_dist.formats import RawTable, ReadOptions, Source, open_table, pieces
from packing_dist.formats.files import compression
from packing_dist.formats.files.file import File, FileName, Unreadable, open_place, read_all, reading

_DIGEST_CHARACTERS = 32
_COMPRESSED = (*compression.SUFFIXES, ".lz4", ".parquet", ".pq")


@dataclass(frozen=True, slots=True)
class Input:
    #: What the results call it.
    name: str
    #: An absolute path or a URL.
    path: str
    #: The file as it was when its content gave `digest`. Both are empty until `digested` succeeds.
    seen: File | None = None
    digest: str = ""
    #: Why the file cannot be read.
    problem: str | None = None
    #: The file stands for a table in memory, and is deleted when the launcher ends.
    temporary: bool = False
    content: bytes | None = None

    @property
    def size(self) -> int:
        return self.seen.size if self.seen else 0

    @property
    def place(self) -> str:
        """The file for a reader that opens it by itself, and should call it by its name."""
        return self.path if self.name == "-" else FileName(self.name, self.path)

    def is_large(self, settings: BatchSettings) -> bool:
        compressed = self.path.lower().endswith(_COMPRESSED)
        least = settings.large_compressed_bytes if compressed else settings.large_bytes
        return self.size >= least and not self.problem

    def digested(self) -> "Input":
        if self.digest or self.problem:
            return self
        try:
            seen = File.at(self.path, self.name)
            with reading(self.name), open_place(self.path, self.name) as file:
                digest = hashlib.file_digest(file, "sha256")
        except Unreadable as error:
            return replace(self, problem=str(error))
        return replace(self, seen=seen, digest=digest.hexdigest()[:_DIGEST_CHARACTERS])

    def loaded(self) -> "Input":
        """A copy that carries the content, for a machine that may not see the file."""
        if self.content is not None or self.problem:
            return self
        try:
            return replace(self, content=read_all(self.path, self.name))
        except Unreadable as error:
            return replace(self, problem=str(error))

    def read(self, options: ReadOptions) -> Source:
        """The content that was digested, for the readers."""
        loaded = self.loaded()
        if loaded.content is None:
            raise InputError(loaded.problem)
        if not hashlib.sha256(loaded.content).hexdigest().startswith(self.digest):
            raise self._changed()
        source = Source(self.path, options.encoding, loaded.content, options.settings.reading)
        source.name = self.name
        return source

    def tables(self, options: ReadOptions) -> Iterator[RawTable]:
        """The rows of a table, piece by piece where its format allows. No piece is empty."""
        if self.size <= options.settings.batch.whole_bytes:
            yield open_table(self.read(options), options)
            return
        now = self.unchanged()
        file, control = File.at(self.path, self.name), Control(settings=options.settings)
        for piece in pieces.cut([file], options, pieces.Learnt(in_order={file}), control):
            for raw in piece.batches(None):
                if len(raw.table):
                    now = now.unchanged()
                    yield raw

    def is_here(self) -> bool:
        """Whether this machine sees the very file that was digested."""
        try:
            return File.at(self.path, self.name) == self.seen
        except Unreadable:
            return False

    def unchanged(self) -> "Input":
        """The input as it is now. Rows are stored under the digest, so other content is an error."""
        now = self if self.is_here() else replace(self, digest="").digested()
        if now.digest != self.digest:
            raise self._changed()
        return now

    def _changed(self) -> InputError:
        return InputError(f"{self.name} was changed or removed during the run. Run the same command again.")
