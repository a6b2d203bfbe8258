"""Between Arrow and NumPy without pandas.

``pa.array``, ``pa.scalar``, ``Array.to_numpy`` and Python scalars in compute calls all import pandas where it
is installed, which costs more than a small solve. These functions work on the buffers instead.
"""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from packing_dist.core.arrays import Bools

Column: TypeAlias = pa.Array | pa.ChunkedArray


def whole(column: Column) -> pa.Array:
    """The column in one piece."""
    if isinstance(column, pa.Array):
        return column
    if column.num_chunks < 2:
        return column.chunk(0) if column.num_chunks else pa.nulls(0, column.type)
    if pa.types.is_string(column.type) and column.nbytes >= 2**31 - 1:
        column = column.cast(pa.large_string())
    return pa.concat_arrays(column.chunks)


def to_arrow(values: np.ndarray, valid: Bools | None = None) -> pa.Array:
    """Numbers or booleans as an Arrow array, null where not `valid`."""
    data = np.packbits(values, bitorder="little") if values.dtype == bool else np.ascontiguousarray(values)
    mask = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [mask, pa.py_buffer(data)])


def to_numpy(column: Column) -> np.ndarray:
    """A read-only view of numbers, with anything in place of a null; or booleans, with False."""
    array = whole(column)
    if pa.types.is_boolean(array.type):
        return _bits(array, 1) & present(array) if array.null_count else _bits(array, 1)
    letter = (
        "f" if pa.types.is_floating(array.type) else "i" if pa.types.is_signed_integer(array.type) else "u"
    )
    dtype = np.dtype(f"{letter}{array.type.byte_width}")
    if not len(array):
        return np.zeros(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def present(column: Column) -> Bools:
    """Where the column is not null."""
    if column.null_count in (0, len(column)):
        return np.full(len(column), column.null_count == 0)
    return _bits(whole(column.is_valid()), 1)


def _bits(array: pa.Array, buffer: int) -> Bools:
    if not len(array):
        return np.zeros(0, bool)
    packed = np.frombuffer(array.buffers()[buffer], np.uint8)
    return np.unpackbits(packed, count=array.offset + len(array), bitorder="little")[array.offset :].view(
        bool
    )


def texts(values: Iterable[str]) -> pa.Array:
    """Python strings as an Arrow array."""
    encoded = [value.encode("utf-8", "replace") for value in values]
    offsets = np.zeros(len(encoded) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded)), out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    array = pa.Array.from_buffers(pa.large_string(), len(encoded), buffers)
    return array.cast(pa.string()) if offsets[-1] < 2**31 - 1 else array


def is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind)


def is_list(kind: pa.DataType) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType | pa.ListViewType)


def plain(column: Column) -> Column:
    """The same values, without the dictionaries, views and wrappers that few compute functions take."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
        decoded = [plain(chunk.dictionary).take(chunk.indices) for chunk in chunks]
        return pa.chunked_array(decoded) if decoded else pa.nulls(0)
    if isinstance(kind, pa.BaseExtensionType):
        return plain(whole(column).storage)
    if pa.types.is_string_view(kind):
        return column.cast(pa.large_string())
    if pa.types.is_binary_view(kind):
        return column.cast(pa.large_binary())
    return column


def text_bytes(array: pa.Array) -> bytes:
    """All the characters of a text array, end to end."""
    if not len(array):
        return b""
    dtype = np.dtype(np.int32 if pa.types.is_string(array.type) else np.int64)
    offsets = np.frombuffer(array.buffers()[1], dtype, len(array) + 1, array.offset * dtype.itemsize)
    return array.buffers()[2][offsets[0] : offsets[-1]].to_pybytes() if offsets[-1] > offsets[0] else b""


def reader(data: bytes) -> pa.BufferReader:
    """A reader of a copy that Arrow owns.

    Arrow's threads can outlive a failed parse. If one then frees Python's bytes while the interpreter exits,
    the process aborts.
    """
    buffer = pa.allocate_buffer(len(data))
    memoryview(buffer).cast("B")[:] = data
    return pa.BufferReader(buffer)
