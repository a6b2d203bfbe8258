"""An input as it was read: numbered sets, and the way back to the user's members and weights."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import I64, Bools
from packing_dist.core.family import Family, gather
from packing_dist.core.question import ALL
from packing_dist.core.rules import Rules
from packing_dist.core.scale import Scale, numbered
from packing_dist.errors import InputError
from packing_dist.result import ChosenSet, Number
from packing_dist.result.garbage import collection_paused
from packing_dist.result.json_text import spelling

#: What the first two axes of an array are called.
AXES = ("row", "column")
#: Of the names in one message.
_SHOWN = 12
#: Up to this many cells of an Arrow array are fetched faster one by one.
_FEW = 16

#: What the numbers of one universe stand for. None where each member is its own number.
Labels: TypeAlias = pa.Array | list[Any] | None


def label_of(universes: Sequence[Labels], element: int) -> Any:
    code, universe = divmod(int(element), len(universes))
    labels = universes[universe]
    if labels is None:
        return code
    return labels[code] if isinstance(labels, list) else labels[code].as_py()


class Names(NamedTuple):
    """What the sets in these ascending rows are called."""

    rows: I64
    cells: pa.Array | Sequence[Any]


class Origins(NamedTuple):
    """The columns that members came from, by name or else by number from 0."""

    columns: Sequence[Any]
    #: The elements in the column at a position. They may repeat, and a negative one is a gap.
    elements: Callable[[int], np.ndarray]


def matching_names(names: Iterable[Any], wanted: str) -> list[Any]:
    """The columns that a user may mean by `wanted`: letter case and spaces count only where they must."""
    names, loose = list(names), " ".join(wanted.split()).casefold()
    return [wanted] if wanted in names else [name for name in names if str(name).casefold() == loose]


def naming_members(flag: str) -> str:
    """What names single members, where a flag takes a column."""
    return "--cover-members" if flag == "--cover" else "a file or a mapping of members and figures"


@dataclass(frozen=True)
class Instance:
    """A family of sets, which may be empty, with what is needed to report on it in the user's terms."""

    family: Family
    kind: str
    #: One entry for a packing, and one for each universe of a matching, mixed or not.
    labels: tuple[Labels, ...]
    scale: Scale
    #: How many sets the input had. The family has fewer if it was reduced while it was read.
    sets_in: int
    #: For people: which columns were taken as members and as the weight.
    description: str = ""
    #: The names of the member columns, if each holds one member a row or is a universe.
    columns: tuple[str, ...] = ()
    #: The options stored in a kernel file.
    stored: dict[str, Any] = field(default_factory=dict)
    #: Rows of the sets that have no member. Each holds an element of its own, which has no label.
    memberless: frozenset[int] = frozenset()
    #: Doubts about the reading, for the result.
    notices: tuple[str, ...] = ()
    #: The options that the input's format brings as defaults, such as a model's direction.
    asks: dict[str, Any] = field(default_factory=dict)
    #: The elements that its format says must be covered, such as those of a model's equations.
    must_cover: I64 = field(default_factory=lambda: np.zeros(0, np.int64))
    #: The elements that are members although no set holds them, such as a blank row of a matrix.
    idle: I64 = field(default_factory=lambda: np.zeros(0, np.int64))
    #: What a model adds to every total.
    constant: Decimal = Decimal(0)
    names: Names | None = None
    #: None where the columns are the universes, or there are none.
    origins: Origins | None = None
    #: The input has no weights, so every set was given the weight 1.
    unweighted: bool = False
    #: The weights are ranks, so less is better.
    ranked: bool = False
    #: How many rows the input numbers, if some of them hold no set, as the blank cells of a matrix do.
    rows_in: int = 0
    #: The rules of the question that it was read for, and those of a model. None if there are none.
    rules: Rules | None = None

    @property
    def rounded(self) -> bool:
        """Whether the family's weights are only a rough copy of the user's."""
        return self.scale.originals is not None

    @property
    def error(self) -> float:
        """The most by which rounding changed the weight of one set."""
        # Half a unit, and a little for text that passed through a float on its way.
        return math.ldexp(0.625, -self.scale.bits) if self.rounded else 0.0

    def order(self) -> I64:
        """Integers in the exact order of the user's weights."""
        return self.scale.order(self.family.weights)

    def elements_of(self, column: str, flag: str = "--cover") -> I64:
        """The members of a column that a flag names, `idle` ones included."""
        universes = self.coordinate_names if self.kind != "packing" else []
        names = universes if self.origins is None else self.origins.columns
        found = matching_names(names, column)
        if not found and isinstance(next(iter(names), None), int) and self.kind == "matching":
            found = [axis for axis, name in enumerate(AXES[: len(names)]) if name == column.casefold()]
        if len(found) != 1:
            known = f", or some of: {', '.join(map(str, names[:_SHOWN]))}" if names else ""
            raise InputError(
                f"{flag}: there is no member column {column!r}. Give all{known}. "
                f"To name members, use {naming_members(flag)}."
            )
        at = names.index(found[0])
        if self.origins is not None:
            elements = np.unique(self.origins.elements(at))
            return elements[elements >= 0].astype(np.int64)
        return np.flatnonzero(self._is_member()[at :: len(names)]) * len(names) + at

    def all_members(self) -> I64:
        """The elements that stand for members, `idle` ones included."""
        return np.flatnonzero(self._is_member())

    def _is_member(self) -> Bools:
        family, is_member = self.family, self._in_use.copy()
        is_member[family.members[family.offsets[self._positions(self.memberless)]]] = False
        return is_member

    @cached_property
    def _in_use(self) -> Bools:
        in_use = self.family.used
        in_use[self.idle] = True
        return in_use

    @property
    def coordinate_names(self) -> list[Any]:
        """What a matching's columns are called: by name, or else by number from 0."""
        return list(self.columns if len(self.columns) == len(self.labels) else range(len(self.labels)))

    def to_cover(self, columns: Sequence[str], members: Sequence[Any]) -> tuple[Bools | None, list[Any]]:
        """Which elements must be covered, if any; and those of `members` that the input does not have."""
        if not (columns or members or len(self.must_cover)):
            return None, []
        everything = self._is_member()
        cover = everything.copy() if tuple(columns) == ALL else np.zeros_like(everything)
        cover[self.must_cover] = True
        for column in () if tuple(columns) == ALL else columns:
            cover[self.elements_of(column)] = True
        unknown = {spelling(member): member for member in members}
        wanted = set(unknown)
        elements = np.flatnonzero(everything) if members else self.idle[:0]
        for element, label in zip(elements.tolist(), self.labels_of(elements), strict=True):
            if (text := spelling(label)) in wanted:
                cover[element] = True
                unknown.pop(text, None)
        return cover if cover.any() else None, list(unknown.values())

    def label(self, element: int) -> Any:
        """The member that an element stands for."""
        return label_of(self.labels, element)

    def labels_of(self, elements: np.ndarray) -> list[Any]:
        """The `label` of each of many elements."""
        if len(elements) <= _FEW:
            return list(map(self.label, elements.tolist()))
        codes, universes = np.divmod(elements.astype(np.int64), len(self.labels))
        found = np.empty(len(elements), object)
        for universe in np.flatnonzero(np.bincount(universes)).tolist():
            at = np.flatnonzero(universes == universe)
            found[at] = np.fromiter(_cells(self.labels[universe], codes[at]), object, len(at))
        return found.tolist()

    def named(self, element: int) -> str:
        """For messages: a member, with its column where each column has members of its own."""
        label, column = self.label(element), self.coordinate_names[element % len(self.labels)]
        if self.kind == "packing":
            return repr(label)
        if self.columns == AXES:
            return f"{column} {label!r}"
        return f"{label!r} of column {column!r}"

    @collection_paused()
    def chosen(self, rows: Iterable[int]) -> tuple[ChosenSet, ...]:
        """The sets in these rows, as the user wrote them."""
        family, positions = self.family, self._positions(rows)
        offsets, entries = gather(family.offsets, positions)
        elements, found = family.members[entries], family.rows[positions]
        if self.memberless:
            sizes, has_members = np.diff(offsets), ~np.isin(found, list(self.memberless))
            elements = elements[np.repeat(has_members, sizes)]
            offsets[1:] = np.cumsum(sizes * has_members)
        members = _stretches(self.labels_of(elements), offsets)
        columns: list[Any] = [None] * len(members)
        if self.kind != "packing":
            columns = self._columns_of(elements, offsets)
        weights = self.weights_at(positions)
        return tuple(map(ChosenSet, found.tolist(), members, weights, self.names_of(found), columns))

    def _columns_of(self, elements: np.ndarray, offsets: I64) -> list[tuple[Any, ...]]:
        """For each set, the columns of its members. Most often all sets share one tuple."""
        names = self.coordinate_names
        q, universes = len(names), elements % len(names)
        if (np.diff(offsets) == q).all() and (universes.reshape(-1, q) == np.arange(q)).all():
            return [tuple(names)] * (len(offsets) - 1)
        return _stretches(_cells(names, universes), offsets)

    @collection_paused()
    def chosen_each(self, rows: I64, borders: I64) -> list[tuple[ChosenSet, ...]]:
        """`chosen` for each ``rows[borders[i]:borders[i + 1]]``. A set that several hold is built once."""
        if len(borders) == 2:
            return [self.chosen(rows)]
        distinct, places = numbered(rows)
        sets = self.chosen(distinct)
        if sets and sets[0].row is None:  # The sets of a graph come in an order of their own.
            return [self.chosen(rows[start:stop]) for start, stop in pairwise(borders.tolist())]
        return _stretches(np.fromiter(sets, object, len(sets))[places].tolist(), borders)

    @property
    def first_set(self) -> str | None:
        """For people: the first set that is held, as it was understood."""
        if not len(self.family):
            return None
        try:
            (first,) = self.chosen(self.family.rows[:1])
        except InputError:  # Its edges add up to no float, which matters only if it is chosen.
            return None
        members = [
            repr(member) if isinstance(member, str) else str(member) for member in first.members[:_SHOWN]
        ]
        if first.columns and isinstance(first.columns[0], str):
            members = [f"{column}: {member}" for column, member in zip(first.columns, members, strict=False)]
        listed = ", ".join(members + ["..."] * (len(first.members) > _SHOWN))
        place = "the first set" if first.row is None else f"row {first.row}"
        return f"{place} is {{{listed}}} with weight {first.weight}"

    def names_of(self, rows: I64) -> list[Any]:
        if self.names is None:
            return [None] * len(rows)
        cells = _cells(self.names.cells, np.searchsorted(self.names.rows, rows))
        return [(name.strip() or None) if isinstance(name, str) else name for name in cells]

    def total(self, rows: Iterable[int]) -> Number:
        """The sum of the user's own weights in these rows."""
        return self.scale.total(self.family.weights, self._positions(rows).tolist())

    def weights_at(self, positions: I64) -> list[Number]:
        return self.scale.weights(self.family.weights, positions)

    def weight_at(self, position: int) -> Number:
        return self.scale.weight(self.family.weights, position)

    def _positions(self, rows: Iterable[int]) -> I64:
        return self.family.positions(rows if isinstance(rows, np.ndarray) else np.fromiter(rows, np.int64))


def _cells(cells: pa.Array | Sequence[Any] | None, positions: np.ndarray) -> list[Any]:
    """The cells at some positions, as Python holds them. None stands for the positions themselves."""
    if cells is None:
        return positions.tolist()
    if not isinstance(cells, pa.Array | pa.ChunkedArray):
        return list(map(cells.__getitem__, positions.tolist()))
    if len(positions) <= _FEW:
        return [cells[at].as_py() for at in positions.tolist()]
    return cells.take(bridge.to_arrow(positions)).to_pylist()


def _stretches(values: list[Any], borders: I64) -> list[tuple[Any, ...]]:
    whole = tuple(values)
    return [whole[start:stop] for start, stop in pairwise(borders.tolist())]
