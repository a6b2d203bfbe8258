"""Weights that are written as percentages or durations. They become plain decimal text, and stay exact."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge

#: Such as 1:13.50 and 1:02:03, or with days before them as Python and pandas print those.
DURATION = (
    r"^(?P<sign>-?)(?:(?:(?P<days>\d{1,9}) days?,? )?(?P<hours>\d{1,9}):(?P<sixtieths>[0-5]\d)"
    r"|(?P<minutes>\d{1,9})):(?P<last>[0-5]\d)(?P<fraction>[.,]\d+)?$"
)
_SIZES = {"days": 86_400, "hours": 3_600, "sixtieths": 60, "minutes": 60, "last": 1}
_PERCENT = r"^([+-]?(?:\d+\.?\d*|\.\d+))[\s\x{a0}\x{202f}]*%$"
_EXPONENTS = {"s": "", "ms": "e-3", "us": "e-6", "ns": "e-9"}


def has_unit(cell: str) -> bool:
    """Whether a cell is a percentage or a duration."""
    if cell.endswith("%"):
        return re.match(r"[-+]?[.,]?\d[\d.,]*\s?%$", cell) is not None
    return ":" in cell and re.match(DURATION, cell) is not None


def is_stopwatch(cell: str) -> bool:
    """Whether a cell is a duration with a fraction, such as 1:05.2, as no time of day is written."""
    return ":" in cell and (found := re.match(DURATION, cell)) is not None and bool(found["fraction"])


def is_time(kind: pa.DataType) -> bool:
    """Whether a type holds durations, or the times of day that spreadsheets use for them."""
    return pa.types.is_duration(kind) or pa.types.is_time(kind)


def in_seconds(times: bridge.Column) -> pa.Array:
    """A column whose type `is_time`, as decimal text."""
    cells = bridge.whole(times)
    ticks = cells.view(pa.int32() if pa.types.is_time32(cells.type) else pa.int64())
    return _joined(ticks.cast(pa.string()), bridge.texts([_EXPONENTS[cells.type.unit]])[0])


def without_units(cells: pa.Array) -> pa.Array:
    """Text in which 90% is 0.9, and a duration counts the unit of its last part. Other cells stay."""
    characters = bridge.text_bytes(cells)
    if b"%" in characters:
        cells = pc.replace_substring_regex(cells, _PERCENT, r"\1e-2")
    if b":" not in characters:
        return cells
    found = pc.extract_regex(cells, DURATION)
    parts = dict(zip(found.type.names, found.flatten(), strict=True))
    whole = np.zeros(len(cells), np.int64)
    for name, size in _SIZES.items():
        whole += size * bridge.to_numpy(pc.utf8_lpad(parts[name], 1, "0").cast(pa.int64()))
    fraction = pc.replace_substring(parts["fraction"], ",", ".")
    return pc.coalesce(_joined(parts["sign"], bridge.to_arrow(whole), fraction).cast(cells.type), cells)


def _joined(*parts: pa.Array | pa.Scalar) -> pa.Array:
    return pc.binary_join_element_wise(*(part.cast(pa.string()) for part in (*parts, bridge.texts([""])[0])))
