"""Data that Python already holds: frames, arrays and iterables of sets."""

from typing import Any

import numpy as np
import pyarrow as pa

from packing_dist.formats.layout import RawTable
from packing_dist.formats.sets import from_ragged
from packing_dist.instance import Instance


def is_frame(data: Any) -> bool:
    return hasattr(data, "__arrow_c_stream__")


def frame_table(data: Any) -> RawTable:
    return RawTable(data if isinstance(data, pa.Table) else pa.table(data), "The table")


def read_sets(data: Any, kind: str | None, weights: Any) -> Instance:
    if isinstance(data, np.ndarray) and data.dtype.kind in "iuf":
        return from_ragged(np.arange(len(data) + 1) * data.shape[1], data.ravel(), weights, kind=kind)
    sets = [list(members) for members in data]
    return from_ragged(np.cumsum([0, *map(len, sets)]), [e for s in sets for e in s], weights, kind=kind)
