"""The bytes of an input, from a file, a URL or standard input, decompressed and decoded."""

import os
import sys
from functools import cached_property
from pathlib import Path

from packing_dist.core.settings import DEFAULT, ReadingSettings
from packing_dist.formats.files import charsets, compression
from packing_dist.formats.files.file import absolute, read_all, reading

HEAD_BYTES = 1 << 16


class Source:
    """An input that is read when first asked for. With `content`, `path` only names it."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        encoding: str | None = None,
        content: bytes | None = None,
        settings: ReadingSettings = DEFAULT.reading,
    ) -> None:
        self.path = os.fspath(path)
        self.name = "standard input" if self.path == "-" else self.path
        self.encoding = encoding
        self.settings = settings
        self._content = content

    @cached_property
    def suffix(self) -> str:
        """The name's ending in lower case, such as ".csv", less that of a compression."""
        path = Path(absolute(self.path).lower())
        return Path(path.stem).suffix if path.suffix in compression.SUFFIXES else path.suffix

    @cached_property
    def data(self) -> bytes:
        """All bytes, decompressed."""
        content = self._fetch() if self._content is None else self._content
        return compression.decompress(content, self.name, self.settings)

    @cached_property
    def head(self) -> bytes:
        """The first bytes of `data`, by which a binary format is recognised."""
        return self.data[:HEAD_BYTES]

    @cached_property
    def utf8(self) -> bytes:
        """All the text as valid UTF-8, without a byte-order mark."""
        return charsets.to_utf8(self.data, self.encoding, self.name)[0]

    @cached_property
    def text_head(self) -> str:
        """The start of the text, by which a text format is recognised. It may end within a line."""
        encoding = charsets.marked_encoding(self.head) or "utf-8"
        return self.head.decode(encoding, "replace").removeprefix("\ufeff")

    def _fetch(self) -> bytes:
        if self.path != "-":
            return read_all(self.path, self.name)
        with reading(self.name):
            return sys.stdin.buffer.read()
