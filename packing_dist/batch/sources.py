"""An input file of a batch, wherever it is: on a disk, behind a URL, or inside the task that solves it."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO, cast

from packing_dist import formats
from packing_dist.batch.folder import is_url, storage
from packing_dist.core.control import Control
from packing_dist.errors import InputError
from packing_dist.formats.files.file import Unseen, find_files
from packing_dist.formats.pieces import parquet, text

WHOLE_BYTES = 1 << 20
_DIGEST_CHARACTERS = 32


@dataclass(frozen=True, slots=True)
class Source:
    #: What the results call it.
    name: str
    #: An absolute path or a URL.
    path: str
    size: int = 0
    #: Changes whenever the file is written.
    stamp: str = ""
    #: Of the content. It is empty until `digested`, and if the file cannot be read.
    digest: str = ""
    #: Why the file cannot be read.
    problem: str | None = None
    #: The file stands for a table in memory, and goes when the launcher does.
    temporary: bool = False
    content: bytes | None = None

    def open(self) -> IO[bytes]:
        with self._explained():
            if not is_url(self.path):
                return open(self.path, "rb")
            fs, path = storage(self.path)
            return cast(IO[bytes], fs.open(path, "rb"))

    def digested(self) -> "Source":
        if self.digest or self.problem:
            return self
        digest = hashlib.sha256()
        try:
            size, stamp = self._look()
            with self._explained(), self.open() as file:
                while piece := file.read(1 << 20):
                    digest.update(piece)
        except InputError as error:
            return replace(self, problem=str(error))
        return replace(self, size=size, stamp=stamp, digest=digest.hexdigest()[:_DIGEST_CHARACTERS])

    def loaded(self) -> "Source":
        """A source that carries its content, for a machine that may not see the file."""
        if self.content is not None or self.problem:
            return self
        try:
            with self._explained(), self.open() as file:
                return replace(self, content=file.read())
        except InputError as error:
            return replace(self, problem=str(error))

    def read(self, options: formats.ReadOptions) -> formats.Source:
        """The content that was digested, for the readers."""
        source = self.loaded()
        if source.content is None:
            raise InputError(source.problem)
        if not hashlib.sha256(source.content).hexdigest().startswith(self.digest):
            raise self._changed()
        read = formats.Source(self.path, options.encoding, source.content)
        read.name = self.name
        return read

    def tables(self, options: formats.ReadOptions) -> Iterator[formats.RawTable]:
        """The rows of a table, piece by piece where its format allows. No piece is empty."""
        if self.size <= WHOLE_BYTES:
            yield formats.open_table(self.read(options), options)
            return
        try:
            files = [replace(file, name=self.name) for file in find_files(self.path)[0]]
            if not files:
                raise self._changed()
            is_parquet = options.format in (None, "parquet") and files[0].read(0, 5) == b"PAR1\x15"
            pieces = parquet.cut(files, Control()) if is_parquet else text.cut(files[0], options, True)
            source = self
            for raw in (raw for piece in pieces for raw in piece.batches(None) if len(raw.table)):
                source = source.unchanged()
                yield raw
        except Unseen as error:
            raise InputError(str(error)) from None

    def is_here(self) -> bool:
        """Whether this machine sees the very file that was digested."""
        try:
            return self._look() == (self.size, self.stamp)
        except InputError:
            return False

    def unchanged(self) -> "Source":
        """The source as it is now. Rows are stored under the digest, so other content is an error."""
        now = self if self.is_here() else replace(self, digest="").digested()
        if now.digest != self.digest:
            raise self._changed()
        return now

    def _changed(self) -> InputError:
        return InputError(f"{self.name} was changed or removed during the run. Run the same command again.")

    def _look(self) -> tuple[int, str]:
        with self._explained():
            if not is_url(self.path):
                status = os.stat(self.path)
                return status.st_size, str(status.st_mtime_ns)
            fs, path = storage(self.path)
            info = fs.info(path)
            return info["size"] or 0, str([info.get(name) for name in ("ETag", "etag", "mtime", "created")])

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # Remote file systems raise their own libraries' errors.
            raise InputError(
                f"Cannot read {self.name}: {getattr(error, 'strerror', None) or error}."
            ) from None
