"""Building and checking an `Instance` from members and weights: the last stage of every reader."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import I32, I64
from packing_dist.core.family import Family, gather
from packing_dist.core.instance import Instance, Labels, Origins
from packing_dist.core.scale import Scale
from packing_dist.formats import limits
from packing_dist.formats.faults import Fault, Place, placed, shown
from packing_dist.formats.members import GAP, number_members, number_objects, one_type
from packing_dist.formats.weights import scale_weights, weight_column

#: Up to this size, comparing every two members of a set is faster than sorting.
_PAIRWISE_SIZE = 8
_TWICE = "the member {} appears twice in one set. "
_OTHER_UNIVERSE = (
    "If each column is its own universe, so that worker 1 and machine 1 differ, use --kind matching, or "
    "--kind mixed where a column holds lists. If it marks a gap, give --missing."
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
    by_place: bool = False,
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
    by_place
        Let ``--cover`` name the places in a packing's sets, from 0, as it names columns.
    """
    if isinstance(members, np.ndarray):
        members = bridge.to_arrow(members)
    with placed(place):
        numbered = number_ragged(np.asarray(offsets, np.int64), members, kind == "matching", False)
        column = None if weights is None else weight_column(weights)
        instance = assemble(numbered, column, None, allow_empty)
    origins = None
    if by_place and numbered.by_column is not None:
        origins = Origins(range(int(np.diff(offsets).max(initial=0))), numbered.by_column)
    return replace(instance, description=description, origins=origins)


def number_columns(columns: Sequence[bridge.Column], matching: bool, from_text: bool) -> Numbered:
    """Number the sets that stand in the rows of these columns."""
    m, q = len(columns[0]), len(columns)
    cells = np.empty((m, q), np.int32)
    if matching:
        universes = [number_members([column], from_text) for column in columns]
        labels, n = tuple(labels for _, labels, _ in universes), _checked(q * max(u[2] for u in universes))
        for j, ((numbers,), _, _) in enumerate(universes):
            cells[:, j] = numbers * q + j  # a gap stays negative
    else:
        numbered, shared, n = number_members(columns, from_text)
        labels = (shared,)
        for j, numbers in enumerate(numbered):
            cells[:, j] = numbers
    by_column = None if matching else partial(np.take, cells, axis=1)
    return _without_gaps(Numbered(np.arange(m + 1) * q, cells.ravel(), labels, n, q * matching, by_column))


def number_lists(parts: Sequence[tuple[I64, Any]], kind: str | None, from_text: bool) -> Numbered:
    """Number the sets that join, row by row, the lists of several columns, each given as offsets and entries.

    In a matching, a member's place in the joined list is its universe. In a mixed one, its column is.
    """
    offsets, order = _joined([starts for starts, _ in parts])
    columns, q = [entries for _, entries in parts], len(parts)
    if kind == "matching":
        entries = pa.concat_arrays([bridge.whole(column) for column in one_type(columns)])
        sets = _number_places(offsets, entries.take(bridge.to_arrow(order)), True, from_text)
        cells = np.empty_like(sets.members)
        cells[order] = sets.members
        numbered = np.split(cells, np.cumsum([len(column) for column in columns[:-1]], dtype=int))
        return _without_gaps(sets._replace(by_column=numbered.__getitem__))
    _largest_size(offsets, limits.SET_SIZE)
    if kind == "mixed":
        universes = [_number(column, from_text) for column in columns]
        labels, n = tuple(labels for _, labels, _ in universes), _checked(q * max(u[2] for u in universes))
        numbered = [numbers * q + j for j, (numbers, _, _) in enumerate(universes)]
    else:
        numbered, shared, n = number_members(columns, from_text)
        labels = (shared,)
    cells = np.concatenate(numbered)
    return _without_gaps(
        Numbered(offsets, cells[order] if q > 1 else cells, labels, n, 0, numbered.__getitem__)
    )


def _joined(parts: Sequence[I64]) -> tuple[I64, I64]:
    """The offsets of the joined lists, and where their entries stand among the columns' laid end to end."""
    if len(parts) == 1:
        return parts[0], np.arange(parts[0][-1])
    starts = np.cumsum([0, *(offsets[-1] for offsets in parts)])
    stacked = np.concatenate(
        [*(o[:-1] + start for o, start in zip(parts, starts, strict=False)), starts[-1:]]
    )
    offsets, order = gather(stacked, np.arange(len(stacked) - 1).reshape(len(parts), -1).T.ravel())
    return offsets[:: len(parts)].copy(), order


def number_ragged(
    offsets: I64, members: bridge.Column | list[Any], matching: bool, from_text: bool
) -> Numbered:
    """Number the sets that stand end to end in `members`."""
    members, offsets = members[offsets[0] : offsets[-1]], offsets - offsets[0]
    return _without_gaps(_number_places(offsets, members, matching, from_text))


def _largest_size(offsets: I64, limit: int) -> int:
    sizes = np.diff(offsets)
    if (q := int(sizes.max(initial=0))) > limit:
        raise Fault(sizes.argmax(), f"this set has {q:,} members, and the limit is {limit:,}.")
    return q


def _at_place(offsets: I64, cells: I32, place: int) -> I32:
    return cells[offsets[:-1][np.diff(offsets) > place] + place]


def _number_places(
    offsets: I64, members: bridge.Column | list[Any], matching: bool, from_text: bool
) -> Numbered:
    q = _largest_size(offsets, limits.COLUMNS if matching else limits.SET_SIZE)
    if not matching or not q:
        cells, labels, n = _number(members, from_text)
        return Numbered(offsets, cells, (labels,), n, int(matching), partial(_at_place, offsets, cells))
    sizes = np.diff(offsets)
    cells, universes, starts, n = np.empty(len(members), np.int32), [], offsets[:-1], 0
    for j in range(q):
        starts, sizes = starts[sizes > j], sizes[sizes > j]
        at = starts + j
        column = (
            [members[i] for i in at.tolist()]
            if isinstance(members, list)
            else members.take(bridge.to_arrow(at))
        )
        numbers, labels, count = _number(column, from_text)
        n = _checked(max(n, q * count))
        cells[at] = numbers * q + j
        universes.append(labels)
    return Numbered(offsets, cells, tuple(universes), n, q)


def _number(members: bridge.Column | list[Any], from_text: bool) -> tuple[I32, Labels, int]:
    if isinstance(members, list):
        return number_objects(members)
    (numbers,), labels, count = number_members([members], from_text)
    return numbers.copy(), labels, count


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
    weights: bridge.Column | None,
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
        raise Fault(repeat[0], template.format(shown(instance.label(repeat[1]))))
    if weights is None:
        return replace(instance, unweighted=True)
    scaled, scale = scale_weights(weights, cache(lambda: _capacity(family)))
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
