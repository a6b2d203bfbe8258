"""From the cells of a matrix, or of an incidence table, to an `Instance`."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import I32, I64
from packing_dist.core.family import Family
from packing_dist.core.instance import AXES, Instance, Labels, Origins
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.faults import Place, placed
from packing_dist.formats.sets import Numbered, assemble
from packing_dist.formats.weights import scale_weights

#: An axis may have this many more indices than there are cells, before most that hold none lose their number.
_SPARE_INDICES = 1 << 16
#: What a set takes besides its members: its offset, its row, and its weight in up to three forms.
_SET_BYTES = 40


def by(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape))


#: The kind of a matrix whose cells become edges. It is read as a matching, and judged as a graph.
OF_A_GRAPH = "graph"


def check_question(name: str, options: ReadOptions, kind: str | None, weighed: bool) -> None:
    """Refuse the options that contradict the layout. `weighed` says that ``weights=`` is given."""
    is_matrix = options.layout != "incidence"
    if kind == "packing" if is_matrix else kind in ("matching", "mixed"):
        read_as = "matching" if is_matrix else "packing"
        raise InputError(f"{name}: --layout {options.layout} is read as a {read_as}. Leave out --kind.")
    if is_matrix and (weighed or options.weight is not None):
        raise InputError(f"{name}: the cells of a matrix are its weights. Leave out --weight and weights=.")


def cell_instance(
    shape: tuple[int, ...],
    cells: I64 | None,
    costs: bridge.Column,
    place: Place,
    labels: Sequence[Labels] = (),
) -> Instance:
    """The matching with a set for each of these cells, or for all.

    Cells are counted with the last index running fastest, and that count is a set's row. `place` names one.
    """
    q, count, rows_in = len(shape), len(costs), math.prod(shape)
    limits.reserve(count * (_SET_BYTES + 4 * q), f"The {count:,} cells of the matrix")
    rows = np.arange(count) if cells is None else cells
    with placed(lambda at: place(int(rows[at]))):
        weights, scale = scale_weights(costs, lambda: min(shape))
    if cells is not None and not any(labels) and max(shape) > count + _SPARE_INDICES:
        indices, labels = zip(*map(compacted, np.unravel_index(cells, shape), shape), strict=True)
        shape = tuple(size if kept is None else len(kept) for size, kept in zip(shape, labels, strict=True))
        cells = np.asarray(np.ravel_multi_index(indices, shape))
    n = q * max(shape) if all(shape) else 0
    if n > limits.SETS:
        raise InputError(f"{place(0)}: the indices need {n:,} numbers, and the limit is {limits.SETS:,}.")
    members = _all_indices(shape) if cells is None else _indices(shape, cells)
    family = Family(np.arange(0, (count + 1) * q, q), members, weights, rows, n, q)
    instance = Instance(family, "matching", tuple(labels) or (None,) * q, scale, count, rows_in=rows_in)
    if cells is None or not n:
        return instance
    exists = (np.arange(max(shape))[:, None] < np.array(shape)).ravel()
    exists[members] = False
    return replace(instance, idle=np.flatnonzero(exists))


def compacted(indices: I64, size: int) -> tuple[I64, pa.Array | None]:
    """Numbers for these indices along an axis, and the index of each number unless it is that number.

    A declared size must cost no memory. So on an axis that is nearly empty, only the first of the unused
    indices remain members. They are enough to show that the axis cannot be covered.
    """
    if size <= len(indices) + _SPARE_INDICES:
        return indices, None
    kept = np.union1d(indices, np.arange(len(indices) + _SPARE_INDICES))
    return np.searchsorted(kept, indices), bridge.to_arrow(kept)


def _all_indices(shape: tuple[int, ...]) -> I32:
    q = len(shape)
    if q == 2:  # Adding whole rows is several times as fast as writing every other entry.
        columns = np.column_stack(
            [np.zeros(shape[1], np.int32), np.arange(1, 2 * shape[1], 2, dtype=np.int32)]
        )
        rows = np.column_stack([np.arange(0, 2 * shape[0], 2, dtype=np.int32), np.zeros(shape[0], np.int32)])
        return (rows.view(np.int64) + columns.view(np.int64).T).view(np.int32).ravel()
    members = np.empty((math.prod(shape), q), np.int32)
    for axis, size in enumerate(shape if len(members) else ()):
        by_index = members.reshape(math.prod(shape[:axis]), size, -1, q)
        by_index[..., axis] = np.arange(axis, size * q, q, dtype=np.int32)[:, None]
    return members.ravel()


def _indices(shape: tuple[int, ...], cells: I64) -> I32:
    q = len(shape)
    members = np.empty((len(cells), q), np.int32)
    rest = cells.astype(np.int32) if math.prod(shape) < 2**31 else cells
    for axis in reversed(range(q) if len(cells) else ()):
        before = rest // shape[axis]
        members[:, axis] = (rest - before * shape[axis]) * q + axis
        rest = before
    return members.ravel()


def matrix_instance(
    shape: tuple[int, ...],
    cells: I64 | None,
    costs: bridge.Column,
    place: Place,
    labels: Sequence[Labels] = (),
) -> Instance:
    """`cell_instance` for the cells of a matrix that can be chosen."""
    left_out = math.prod(shape) - len(costs)
    instance = cell_instance(shape, cells if left_out else None, costs, place, labels)
    named = [axis for axis, each in zip(AXES, labels, strict=False) if each is not None]
    members = "members are indices from 0"
    if named:
        members = f"{' and '.join(f'{axis}s' for axis in named)} have labels"
    blocked = f"; {left_out:,} cell{'s' * (left_out > 1)} cannot be chosen" * bool(left_out)
    return replace(
        instance,
        columns=AXES if len(shape) == 2 else (),
        description=f"a {by(shape)} matrix; {members}{blocked}",
    )


def incidence_instance(
    cells: I64, labels: Sequence[object], weights: bridge.Column | None, rows: I64, place: Place
) -> Instance:
    """The packing with a 1 in these ascending cells. `labels` name the columns, or are their indices."""
    offsets = np.searchsorted(cells, np.arange(len(rows) + 1) * len(labels))
    members, kept = compacted(cells % max(len(labels), 1), len(labels) * isinstance(labels, range))
    columns = labels if kept is None else kept.to_pylist()
    with placed(place):
        universe = None if isinstance(columns, range) else list(columns)
        sets = Numbered(offsets, members.astype(np.int32), (universe,), len(columns), 0)
        instance = assemble(sets, weights, rows)
    return replace(
        instance,
        idle=np.flatnonzero(np.bincount(sets.members, minlength=sets.n) == 0),
        origins=Origins(columns, np.atleast_1d),
        description=f"a column for each of {len(labels):,} members",
    )
