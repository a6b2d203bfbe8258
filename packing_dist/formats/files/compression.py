"""Compressed files, recognised by content and expanded within a limit."""

import io
from typing import Any

from packing_dist.errors import InputError
from packing_dist.formats import limits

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


def decompress(data: bytes, name: str) -> bytes:
    """The content of a compressed file. Any other file, and a workbook, comes back as it is."""
    method = compression_of(data)
    if method is None:
        return data
    limit, expanded = limits.expanded_bytes(len(data)), io.BytesIO()
    try:
        stream = _open(method, data, name)
        if stream is None:
            return data
        while block := stream.read(_BLOCK_BYTES):
            if expanded.tell() + len(block) > limit:
                raise too_large(name, limit)
            expanded.write(block)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own for damaged data
        raise InputError(
            f"{name} is a damaged or incomplete {method} file ({error}). Copy it again."
        ) from None
    return expanded.getvalue()


def too_large(name: str, limit: int) -> InputError:
    return InputError(
        f"{name} expands to more than {limit >> 20:,} MiB, the limit for a compressed file of its size. "
        "If it is sound, save it as plain CSV or in several Parquet files."
    )


def _open(method: str, data: bytes, name: str) -> Any:
    if method == "xz":
        import lzma

        return lzma.LZMAFile(io.BytesIO(data))
    if method != "zip":
        import pyarrow as pa

        return pa.CompressedInputStream(pa.BufferReader(data), method)
    import zipfile

    archive = zipfile.ZipFile(io.BytesIO(data))
    files = [
        file for file in archive.namelist() if not file.endswith("/") and not file.startswith("__MACOSX/")
    ]
    if "[Content_Types].xml" in files or "mimetype" in files:
        return None
    if len(files) != 1:
        raise InputError(f"{name} is an archive of {len(files)} files. Unpack it and name one of them.")
    return archive.open(files[0])
