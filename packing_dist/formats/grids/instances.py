"""From the cells of a matrix, or of an incidence table, to an `Instance`."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from packing_dist.core import bridge
from packing_dist.core.arrays import I32, I64
from packing_dist.core.family import Family
from packing_dist.core.instance import AXES, Instance, Labels, Origins
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.faults import Fault, Place, placed
from packing_dist.formats.sets import Numbered, assemble
from packing_dist.formats.weights import scale_weights


def by(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape))


def check_question(name: str, options: ReadOptions, kind: str | None, weighed: bool) -> None:
    """Refuse the options that contradict the layout. `weighed` says that ``weights=`` is given."""
    is_matrix = options.layout == "matrix"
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
    q, count = len(shape), len(costs)
    n = q * max(shape) if all(shape) else 0
    if n > limits.SETS:
        raise InputError(f"{place(0)}: the indices need {n:,} numbers, and the limit is {limits.SETS:,}.")
    rows = np.arange(count) if cells is None else cells
    with placed(lambda at: place(int(rows[at]))):
        weights, scale = scale_weights(costs, lambda: min(shape))
    members = _all_indices(shape) if cells is None else _indices(shape, cells)
    family = Family(np.arange(0, (count + 1) * q, q), members, weights, rows, n, q)
    instance = Instance(family, "matching", tuple(labels) or (None,) * q, scale, count)
    if cells is None or not n:
        return instance
    exists = (np.arange(max(shape))[:, None] < np.array(shape)).ravel()
    exists[members] = False
    return replace(instance, idle=np.flatnonzero(exists))


def _all_indices(shape: tuple[int, ...]) -> I32:
    q = len(shape)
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
    n = len(labels)
    with placed(place):
        if n > limits.SETS:
            raise Fault(0, f"there are {n:,} columns, and the limit is {limits.SETS:,}.")
        universe = None if isinstance(labels, range) else list(labels)
        offsets = np.searchsorted(cells, np.arange(len(rows) + 1) * n)
        sets = Numbered(offsets, (cells % max(n, 1)).astype(np.int32), (universe,), n, 0)
        instance = assemble(sets, weights, rows)
    return replace(
        instance,
        idle=np.flatnonzero(np.bincount(sets.members, minlength=n) == 0),
        origins=Origins(labels, np.atleast_1d),
        description=f"a column for each of {n:,} members",
    )
