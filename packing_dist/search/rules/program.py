"""A problem with constraints as a 0/1 program in integers, and the bound that any duals give for it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64
from packing_dist.core.constraints import Overlaps, uses_of
from packing_dist.core.control import Control
from packing_dist.core.family import gather
from packing_dist.core.problem import Problem

#: HiGHS tells sums of cells up to this size apart. Larger ones are rounded so that no packing is lost.
LARGEST_CELL = 2**20
_BYTES_PER_ENTRY = 100
#: Duals are rounded to at most this many binary places.
_MOST_PLACES = 40


class _Block(NamedTuple):
    """Some constraints, numbered from 0, as a list of entries."""

    columns: I64
    constraints: I64
    values: I64
    lower: list[int]
    upper: list[int]


class Program(NamedTuple):
    """Column j has the `values` from ``offsets[j]`` to ``offsets[j + 1]`` in the constraints `indices`.

    The last constraint counts the sets, so no column is empty. `lower` and `upper` hold Python's integers.
    """

    weights: I64
    offsets: I64
    indices: I64
    values: I64
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def of(cls, problem: Problem, control: Control, coarse: bool = False) -> "Program":
        """A `coarse` program has no value beyond `LARGEST_CELL`, and may allow more than the problem does."""
        blocks = list(_blocks(problem, control, coarse))
        starts = np.cumsum([0, *(len(block.lower) for block in blocks)])
        columns = np.concatenate([block.columns for block in blocks])
        order = np.argsort(columns, kind="stable")
        return cls(
            problem.family.weights,
            np.append(0, np.cumsum(np.bincount(columns))),
            np.concatenate([block.constraints + at for block, at in zip(blocks, starts, strict=False)])[
                order
            ],
            np.concatenate([block.values for block in blocks])[order],
            np.array([end for block in blocks for end in block.lower], object),
            np.array([end for block in blocks for end in block.upper], object),
        )

    def take(self, columns: I64) -> "Program":
        offsets, entries = gather(self.offsets, columns)
        return Program(self.weights[columns], offsets, self.indices[entries], self.values[entries], *self[4:])

    def sums(self) -> I64:
        """What all columns together add to each constraint of a coarse program."""
        sums = np.zeros(len(self.lower), np.int64)
        np.add.at(sums, self.indices, self.values)
        return sums

    def prices(self, duals: np.ndarray) -> np.ndarray:
        """What each column costs at these duals."""
        return np.add.reduceat(duals[self.indices] * self.values, self.offsets[:-1])

    def entries(self, column: int) -> list[tuple[int, int]]:
        at = slice(self.offsets[column], self.offsets[column + 1])
        return list(zip(self.indices[at].tolist(), self.values[at].tolist(), strict=True))

    def for_highs(self) -> tuple[I64, np.ndarray, F64, F64]:
        return self.offsets, self.indices.astype(np.int32), self.lower.astype(float), self.upper.astype(float)


class Lagrangian(NamedTuple):
    """Integer duals, each column's weight less its price, and their bound, all in units of ``2**-places``.

    A packing weighs `total`, less each dual's magnitude times its constraint's slack, less the profit of each
    profitable column that it lacks, less the loss of each other column that it holds. That is true of any
    duals, so the LP's rounding errors cannot cut off a packing.
    """

    duals: I64
    profits: I64
    total: int
    places: int

    @classmethod
    def of(cls, program: Program, suggested: F64) -> "Lagrangian":
        dearest = program._replace(values=np.abs(program.values)).prices(np.abs(suggested)).max()
        heaviest = int(np.abs(program.weights).max())
        if not (largest := max(dearest, np.abs(suggested).max())) < 2**61:
            suggested, largest = np.zeros_like(suggested), 0
        places = min(max(61 - max(heaviest, int(largest)).bit_length(), 0), _MOST_PLACES)
        duals = np.rint(np.ldexp(suggested, places)).astype(np.int64)
        profits = (program.weights << places) - program.prices(duals)
        ends = np.where(duals > 0, program.upper, program.lower)
        total = int((duals.astype(object) * ends).sum()) + sum(profits[profits > 0].tolist())
        return cls(duals, profits, total, places)

    @property
    def bound(self) -> int:
        return self.total >> self.places

    def gap(self, weight: int) -> int:
        """How much of the `total` a packing may lose, and still have this weight."""
        return self.total - (weight << self.places)


def _blocks(problem: Problem, control: Control, coarse: bool) -> Iterator[_Block]:
    family, rules, p = problem.family, problem.constraints, problem.p
    assert rules is not None
    at, sets = rules.places_of(family), np.arange(len(family))
    reach = np.minimum(uses_of(family), p)
    yield _binding(sets.repeat(family.sizes), family.members, rules.least, rules.most, reach)
    if rules.overlaps:
        yield _groups(rules.overlaps, at, p, control)
    for total in rules.totals:
        yield from _total(total.cells[at], total.low, total.high, coarse)
    yield _row(np.ones_like(sets), max(p * problem.exact, rules.fewest), p)


def _binding(columns: I64, constraints: np.ndarray, least: I64, most: I64, reach: I64) -> _Block:
    """Those constraints with coefficients of 1 that some choice could break."""
    binds = (least > 0) | (most < reach)
    kept = binds[constraints]
    numbers = (np.cumsum(binds) - 1)[constraints[kept]]
    upper = np.minimum(most, reach)[binds]
    return _Block(columns[kept], numbers, np.ones_like(numbers), least[binds].tolist(), upper.tolist())


def _groups(overlaps: Overlaps, at: I64, p: int, control: Control) -> _Block:
    first, sizes = overlaps.first[at], overlaps.stop[at] - overlaps.first[at]
    control.reserve(_BYTES_PER_ENTRY * int(sizes.sum()), "The overlaps of --intervals")
    groups = np.repeat(first - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())
    room, reach = overlaps.room, np.minimum(overlaps.loads(at), p)
    return _binding(np.arange(len(at)).repeat(sizes), groups, np.zeros_like(room), room, reach)


def _total(cells: I64, low: int | None, high: int | None, coarse: bool) -> Iterator[_Block]:
    """Cells rounded down keep a sum below its upper end, and cells rounded up keep it above its lower."""
    unit = int(np.gcd.reduce(cells)) or 1
    largest = int(np.abs(cells).max())
    if coarse and largest > LARGEST_CELL * unit:
        unit = math.ceil(largest / LARGEST_CELL)
    down, up = cells // unit, -(-cells // unit)
    low, high = None if low is None else -(-int(low) // unit), None if high is None else int(high) // unit
    if (down == up).all():
        yield _row(down, low, high)
    else:
        yield from (_row(down, None, high), _row(up, low, None))


def _row(values: I64, low: int | None, high: int | None) -> _Block:
    """One constraint. Ends that are open or far off move to where sums can just reach, or just cannot."""
    least, most = sum(values[values < 0].tolist()), sum(values[values > 0].tolist())
    low = least if low is None else min(max(low, least), most + 1)
    high = most if high is None else max(min(high, most), least - 1)
    columns = np.flatnonzero(values)
    return _Block(columns, np.zeros_like(columns), values[columns], [low], [high])
