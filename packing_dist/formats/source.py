"""The bytes of an input, from a file or standard input, decompressed and decoded."""

import gzip
import os
import sys
from functools import cached_property
from pathlib import Path

from packing_dist.errors import InputError

HEAD_BYTES = 1 << 16


class Source:
    """An input that is read when first asked for. With `content`, `path` only names it."""

    def __init__(
        self, path: str | os.PathLike[str], encoding: str | None = None, content: bytes | None = None
    ):
        self.path = os.fspath(path)
        self.name = "standard input" if self.path == "-" else self.path
        self.encoding = encoding
        self._content = content

    @property
    def suffix(self) -> str:
        """The name's ending in lower case, such as ".csv", less that of a compression."""
        return Path(self.path.lower().removesuffix(".gz")).suffix

    @cached_property
    def data(self) -> bytes:
        """All bytes, decompressed."""
        data = self._content
        try:
            if data is None:
                data = sys.stdin.buffer.read() if self.path == "-" else Path(self.path).read_bytes()
            return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
        except OSError as error:
            raise InputError(f"Cannot read {self.name}: {error.strerror or error}. Check the path.") from None

    @cached_property
    def head(self) -> bytes:
        """The first bytes of `data`, by which a binary format is recognised."""
        return self.data[:HEAD_BYTES]

    @cached_property
    def utf8(self) -> bytes:
        """All the text as valid UTF-8, without a byte-order mark."""
        return self.data.removeprefix(b"\xef\xbb\xbf")

    @cached_property
    def text_head(self) -> str:
        """The start of the text, by which a text format is recognised. It may end within a line."""
        return self.head.decode("utf-8-sig", "replace")
