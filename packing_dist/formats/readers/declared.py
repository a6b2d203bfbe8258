"""The instance of a format that declares its members before its sets, so that they need no numbering."""

from dataclasses import replace
from typing import Any

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.instance import Instance, Labels
from packing_dist.formats.faults import Place, placed
from packing_dist.formats.sets import Numbered, assemble
from packing_dist.formats.weights import weight_column


def from_declared(
    offsets: I64,
    elements: np.ndarray,
    declared: I64,
    labels: Labels,
    weights: Any,
    place: Place,
    rows: I64 | None = None,
) -> Instance:
    """The packing whose set i has ``elements[offsets[i]:offsets[i + 1]]``, which may be none.

    All of `declared` are members, whether or not a set holds them. Without `weights` each set weighs 1.
    """
    n = int(declared.max(initial=-1)) + 1
    with placed(place):
        sets = Numbered(offsets, elements.astype(np.int32), (labels,), n, 0)
        column = None if weights is None else weight_column(weights)
        instance = assemble(sets, column, rows, True, if_repeated="{} stands twice in one set. Delete one.")
    return replace(instance, idle=declared[np.bincount(elements, minlength=n)[declared] == 0])
