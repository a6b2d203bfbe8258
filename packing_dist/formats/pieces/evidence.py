"""The few rows of a batch that could change how its table is read.

Beyond a table's first rows, every rule of reading asks only whether some cell is of a kind, and which is the
first. So the first rows and the first cell of each kind are read as the whole table is.
"""

import string
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I64, Bools
from packing_dist.formats import Layout, RawTable, telling_rows

_DIGITS, _LETTERS = string.digits.encode(), string.ascii_letters.encode()
_CLASSES = bytes.maketrans(_DIGITS + _LETTERS, b"9" * len(_DIGITS) + b"a" * len(_LETTERS))
#: Members of more shapes than this are free text, whose further shapes tell nothing.
_MOST_SHAPES = 256
#: Longer integers may not fit 64 bits.
_INTEGER_DIGITS = 18


def evidence(raw: RawTable, layout: Layout) -> I64:
    """The ascending positions of the first row of each kind, and of the last row."""
    found = [telling_rows(raw, layout), np.array([raw.table.num_rows - 1])]
    for name in raw.table.column_names:
        cells, is_weight = bridge.whole(raw.table[name]), name == layout.weight
        if bridge.is_text(cells.type):
            found += _texts(cells, is_weight, raw.from_text or name in layout.lists)
        else:
            found += [np.array([kind.argmax()]) for kind in _numbers(cells, is_weight) if kind.any()]
        if cells.null_count:
            found.append(_ends(bridge.present(cells)))
    return np.unique(np.concatenate(found).astype(np.int64))


def _ends(filled: Bools) -> I64:
    """The first blank cell, and the first and the last filled one."""
    return np.array([filled.argmin(), filled.argmax(), len(filled) - 1 - filled[::-1].argmax()])


def _numbers(cells: pa.Array, is_weight: bool) -> Iterator[Bools]:
    if pa.types.is_uint64(cells.type):
        yield (bridge.to_numpy(cells) >= 2**63) & bridge.present(cells)
    if pa.types.is_decimal(cells.type) and not is_weight:
        yield bridge.to_numpy(pc.not_equal(pc.floor(cells), cells))
    if not pa.types.is_floating(cells.type):
        return
    values = bridge.to_numpy(cells)
    values = np.where(bridge.present(cells), values, np.nan) if cells.null_count else values
    if not np.isfinite(values).all():
        yield from (np.isnan(values), np.isfinite(values), values == np.inf, values == -np.inf)
    if not is_weight:
        yield np.floor(values) < values
        yield np.abs(values.astype(np.float64, copy=False)) >= 2**63


def _texts(cells: pa.Array, is_weight: bool, from_text: bool) -> list[I64]:
    text = bridge.text_bytes(cells)
    width = np.dtype(np.int32 if pa.types.is_string(cells.type) else np.int64)
    offsets = np.frombuffer(cells.buffers()[1], width, len(cells) + 1, cells.offset * width.itemsize)
    offsets = offsets - offsets[0]
    lengths, others = np.diff(offsets), text.translate(None, _DIGITS)
    found = [_ends(lengths > 0)]
    if not text:
        return found
    if not others:
        padded = (np.frombuffer(text, np.uint8).take(offsets[:-1], mode="clip") == ord("0")) & (lengths > 1)
        return [*found, np.array([padded.argmax(), (lengths > _INTEGER_DIGITS).argmax()])]
    signs = others.translate(None, _LETTERS)
    marks = np.flatnonzero(np.bincount(np.frombuffer(signs, np.uint8))).tolist()
    marks += others.lstrip(bytes(marks))[:1]  # the first letter
    found.append(np.searchsorted(offsets, [text.find(mark) for mark in marks], "right") - 1)
    if is_weight:
        found.append(_shapes(text, offsets))
    elif from_text and (signs or text[: offsets[1]].isdigit() or not offsets[1]):
        found.append(_shapes(text, offsets)[:_MOST_SHAPES])
    return found


def _shapes(text: bytes, offsets: np.ndarray) -> I64:
    """The first cell of each shape: 12.5 and 37.5 have one, but 12.0, 02.5 and 1,250 each have their own."""
    shape = np.frombuffer(text.translate(_CLASSES), np.uint8).copy()
    outer = np.ones(len(text) + 1, np.bool_)
    outer[1:] = shape != ord("9")
    outer[offsets] = outer[offsets[1:] - 1] = True
    shape[outer[:-1] & (np.frombuffer(text, np.uint8) == ord("0"))] = ord("0")
    buffers = [None, pa.py_buffer(offsets.astype(np.int64)), pa.py_buffer(shape)]
    shapes = pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, buffers).dictionary_encode()
    # Shapes are numbered as they first appear.
    newest = np.maximum.accumulate(bridge.to_numpy(shapes.indices))
    return np.searchsorted(newest, np.arange(len(shapes.dictionary)))
