"""Building and checking an `Instance` from members and weights: the last stage of every reader."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import I32, I64
from packing_dist.core.family import Family, gather
from packing_dist.core.instance import Instance, Labels
from packing_dist.core.scale import Scale
from packing_dist.formats import limits
from packing_dist.formats.faults import Fault, Place, placed, shown
from packing_dist.formats.members import GAP, number_members, one_type
from packing_dist.formats.tables.roles import flag_value
from packing_dist.formats.weights import scale_weights, weight_column

#: Up to this size, comparing every two members of a set is faster than sorting.
_PAIRWISE_SIZE = 8
_TWICE = "the member {} appears twice in one set. "
_OTHER_UNIVERSE = (
    "If each column is its own universe, so that worker 1 and machine 1 differ, give --kind matching, or "
    "--kind mixed where a column holds lists. If it marks a gap or a depot, give --missing={mark}."
)


class Numbered(NamedTuple):
    """Sets over numbered elements, as in a `Family`, but some may be empty or repeat a member."""

    offsets: I64
    members: I32
    labels: tuple[Labels, ...]
    n: int
    coordinates: int
    #: The elements of each column, where columns are not the universes. See `Origins`.
    by_column: Callable[[int], np.ndarray] | None = None


def from_ragged(
    offsets: Any,
    members: bridge.Column | np.ndarray | list[Any],
    weights: Any = None,
    *,
    kind: str | None = None,
    place: Place = "Row {}".format,
    description: str = "",
    allow_empty: bool = False,
) -> Instance:
    """The instance whose set i has ``members[offsets[i]:offsets[i + 1]]``.

    Parameters
    ----------
    members
        An Arrow array, a NumPy array of numbers, or a list of hashable objects. In a matching, a member's
        place in its set is its coordinate. A null is skipped, but holds its place.
    weights
        Numbers or plain decimal text, in Arrow, NumPy or a list. None gives every set weight 1.
    place
        Names the set at a position in an error message.
    allow_empty
        Keep a set with no member, which is disjoint from every set, instead of refusing it.
    """
    if isinstance(members, np.ndarray):
        members = bridge.to_arrow(members)
    with placed(place):
        sets = number_lists([(np.asarray(offsets, np.int64), members)], kind, False)
        return replace(assemble(sets, weights, None, allow_empty), description=description)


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

    This serves the formats that number their members themselves. All of `declared` are members, whether or
    not a set holds them.
    """
    n = int(declared.max(initial=-1)) + 1
    with placed(place):
        _largest_size(offsets, limits.SET_SIZE)
        sets = Numbered(offsets, elements.astype(np.int32), (labels,), n, 0)
        instance = assemble(sets, weights, rows, True, if_repeated="{} stands twice in one set. Delete one.")
    return replace(instance, idle=declared[np.bincount(elements, minlength=n)[declared] == 0])


def number_columns(columns: Sequence[bridge.Column], matching: bool, from_text: bool) -> Numbered:
    """Number the sets that stand in the rows of these columns."""
    m, q = len(columns[0]), len(columns)
    numbered, labels, n = _number(columns, matching, from_text)
    cells = np.empty((m, q), np.int32)
    for j, elements in enumerate(numbered):
        cells[:, j] = elements
    by_column = None if matching else partial(np.take, cells, axis=1)
    return _without_gaps(Numbered(np.arange(m + 1) * q, cells.ravel(), labels, n, q * matching, by_column))


def number_lists(parts: Sequence[tuple[I64, Any]], kind: str | None, from_text: bool) -> Numbered:
    """Number the sets that join, row by row, the lists of several columns, each given as offsets and entries.

    In a matching, a member's place in the joined list is its universe. In a mixed one, its column is.
    Entries that share their universe with no other column may be a list of hashable objects.
    """
    offsets, order = _joined([starts for starts, _ in parts])
    columns, matching = [entries for _, entries in parts], kind == "matching"
    if _largest_size(offsets, limits.COLUMNS if matching else limits.SET_SIZE) and matching:
        entries = columns[0] if order is None else pa.concat_arrays([*map(bridge.whole, one_type(columns))])
        places = [at if order is None else order[at] for at in _by_place(offsets)]
        numbered, labels, n = _number((_take(entries, at) for at in places), True, from_text)
        cells = np.empty(len(entries), np.int32)
        for at, elements in zip(places, numbered, strict=True):
            cells[at] = elements
    else:
        numbered, labels, n = _number(columns, kind == "mixed", from_text)
        cells = np.concatenate(list(numbered))
    by_column = np.split(cells, np.cumsum([len(column) for column in columns[:-1]], dtype=int))
    members = cells if order is None else cells[order]
    return _without_gaps(Numbered(offsets, members, labels, n, len(labels) * matching, by_column.__getitem__))


def _joined(parts: Sequence[I64]) -> tuple[I64, I64 | None]:
    """The offsets of the joined lists and, for several columns, where their entries stand in them all."""
    if len(parts) == 1:
        return parts[0], None
    starts = np.cumsum([0, *(offsets[-1] for offsets in parts)])
    stacked = np.concatenate(
        [*(o[:-1] + start for o, start in zip(parts, starts, strict=False)), starts[-1:]]
    )
    offsets, order = gather(stacked, np.arange(len(stacked) - 1).reshape(len(parts), -1).T.ravel())
    return offsets[:: len(parts)].copy(), order


def _largest_size(offsets: I64, limit: int) -> int:
    sizes = np.diff(offsets)
    if (q := int(sizes.max(initial=0))) > limit:
        raise Fault(sizes.argmax(), f"this set has {q:,} members, and the limit is {limit:,}.")
    return q


def _by_place(offsets: I64) -> Iterator[I64]:
    """Where the first entries of all lists stand, then the second entries, and so on."""
    at, stops = offsets[:-1], offsets[1:]
    while (remains := at < stops).any():
        if not remains.all():
            at, stops = at[remains], stops[remains]
        yield at
        at = at + 1


def _take(entries: Any, at: I64) -> Any:
    if isinstance(entries, list):
        return [entries[i] for i in at.tolist()]
    return entries.take(bridge.to_arrow(at))


def _number(
    columns: Iterable[Any], apart: bool, from_text: bool
) -> tuple[Iterable[I32], tuple[Labels, ...], int]:
    """Each column's elements, the labels, and n. If `apart`, each column is its own universe."""
    if not apart:
        numbered, shared, n = number_members(list(columns), from_text)
        return numbered, (shared,), n
    cells, labels, counts = zip(*(number_members([column], from_text) for column in columns), strict=True)
    q = len(cells)
    elements = (numbers * q + j for j, (numbers,) in enumerate(cells))  # A gap stays negative.
    return elements, labels, _checked(q * max(counts))


def _checked(n: int) -> int:
    if n > limits.SETS:
        raise Fault(0, f"the members need {n:,} numbers, and the limit is {limits.SETS:,}.")
    return n


def _without_gaps(sets: Numbered) -> Numbered:
    if sets.members.min(initial=0) > GAP:
        return sets
    filled = sets.members > GAP
    before = np.zeros(len(filled) + 1, np.int64)
    np.cumsum(filled, out=before[1:])
    return sets._replace(offsets=before[sets.offsets], members=sets.members[filled])


def assemble(
    sets: Numbered,
    weights: Any,
    rows: I64 | None,
    allow_empty: bool = False,
    if_repeated: str = "",
) -> Instance:
    """Check the sets, and give them their weights. `if_repeated` words the refusal of a repeated member."""
    m = len(sets.offsets) - 1
    rows = np.arange(m) if rows is None else np.ascontiguousarray(rows, np.int64)
    empty = np.flatnonzero(sets.offsets[1:] == sets.offsets[:-1])
    if len(empty):
        if not allow_empty:
            raise Fault(
                empty[0], "this set has no member. Give it one, or delete it if it is a total or a note."
            )
        sets = _with_private_elements(sets, empty)
    family = Family(sets.offsets, sets.members, np.ones(m, np.int64), rows, sets.n, sets.coordinates)
    kind = "matching" if sets.coordinates else "mixed" if len(sets.labels) > 1 else "packing"
    instance = Instance(family, kind, sets.labels, Scale(), m, memberless=frozenset(rows[empty].tolist()))
    if not sets.coordinates and (repeat := _first_repeat(family)) is not None:
        template = if_repeated or _TWICE + ("Give it once." if kind == "mixed" else _OTHER_UNIVERSE)
        member = instance.label(repeat[1])
        raise Fault(repeat[0], template.format(shown(member), mark=flag_value([str(member)])))
    if weights is None:
        return replace(instance, unweighted=True)
    scaled, scale = scale_weights(weight_column(weights), cache(lambda: _capacity(family)))
    return replace(instance, family=replace(family, weights=scaled), scale=scale)


def _with_private_elements(sets: Numbered, empty: I64) -> Numbered:
    step = len(sets.labels)
    n = _checked(sets.n + step * len(empty))
    members = np.insert(sets.members, sets.offsets[empty], np.arange(sets.n, n, step))
    return sets._replace(
        offsets=sets.offsets + np.searchsorted(empty, np.arange(len(sets.offsets))), members=members, n=n
    )


def _first_repeat(family: Family) -> tuple[int, int] | None:
    """The first set that holds an element twice, and that element."""
    q, sizes = family.q, family.sizes
    if q <= _PAIRWISE_SIZE and len(family.members) == q * len(family):
        cells = family.members.reshape(len(family), q)
        if not any((cells[:, i] == cells[:, j]).any() for j in range(q) for i in range(j)):
            return None
    keys = np.repeat(np.arange(len(family)) * family.n, sizes)
    keys += family.members
    keys.sort()
    repeats = keys[1:][keys[1:] == keys[:-1]]
    return divmod(int(repeats[0]), family.n) if len(repeats) else None


def _capacity(family: Family) -> int:
    used = np.zeros(family.n, bool)
    used[family.members] = True
    return int(used.sum()) // int(family.sizes.min())
