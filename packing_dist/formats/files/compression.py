"""Compressed files, recognised by content and expanded within a limit."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from packing_dist.core.settings import DEFAULT, ReadingSettings
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.faults import explained

SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zip")

_MAGIC = {
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ\0": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"PK\x03\x04": "zip",
    **{b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)},
}
_BLOCK_BYTES = 1 << 20


def compression_of(start: bytes) -> str | None:
    """The name of the compression that a file's first ten bytes announce."""
    return next((name for magic, name in _MAGIC.items() if start.startswith(magic)), None)


@contextmanager
def expanding(file: Any, method: str | None, name: str) -> Iterator[Any]:
    """A stream of the content of an open `file`, compressed by `method`. None for a workbook."""
    if method is None:
        yield file
        return
    with explained(f"{name} is a damaged or incomplete {method} file", "Copy it again."):
        yield _open(method, file, name)


def decompress(data: bytes, name: str, settings: ReadingSettings = DEFAULT.reading) -> bytes:
    """The content of a compressed file. Any other file, and a workbook, comes back as it is."""
    if (method := compression_of(data)) is None:
        return data
    limit, expanded = limits.expanded_bytes(len(data), settings), io.BytesIO()
    with expanding(io.BytesIO(data), method, name) as stream:
        while stream is not None and (block := stream.read(_BLOCK_BYTES)):
            if expanded.tell() + len(block) > limit:
                raise too_large(name, limit)
            expanded.write(block)
    return data if stream is None else expanded.getvalue()


def too_large(name: str, limit: int) -> InputError:
    return InputError(
        f"{name} expands to more than {limit >> 20:,} MiB, the limit for a compressed file of its size. "
        "If it is sound, save it as plain CSV or in several Parquet files."
    )


def _open(method: str, file: Any, name: str) -> Any:
    if method == "zstd":
        return import_module("pyarrow").CompressedInputStream(file, method)
    if method != "zip":
        return import_module("lzma" if method == "xz" else method).open(file)
    archive = import_module("zipfile").ZipFile(file)
    files = [path for path in archive.namelist() if path[-1:] != "/" and not path.startswith("__MACOSX/")]
    if "[Content_Types].xml" in files or "mimetype" in files:
        return None
    if len(files) != 1:
        raise InputError(f"{name} is an archive of {len(files)} files. Unpack it and name one of them.")
    return archive.open(files[0])
