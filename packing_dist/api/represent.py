"""`represent`: a representative subfamily of weighted sets."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from packing_dist import formats
from packing_dist.core.control import Control, Stopped
from packing_dist.core.options import REDUCERS
from packing_dist.core.settings import DEFAULT
from packing_dist.core.values import one_of, whole
from packing_dist.errors import InputError
from packing_dist.reducers.reducer import Reducer


def represent(
    sets: Any, r: int | Iterable[int], *, weights: Any = None, reducer: str = "greedy", **reading: Any
) -> list[int]:
    """Find a small subfamily that r-represents a family of weighted sets.

    For every set Y of at most r elements, the heaviest set that avoids Y weighs as much in the subfamily as
    in the family. This is R-Alg and K-Alg of Zehavi, arXiv 1311.0484, Section 2.

    Parameters
    ----------
    sets
        An iterable of sets of labels, an Arrow table, or any other data that `solve` takes.
    r
        The size of Y. With one number for each column, the sets are tuples whose columns are separate
        universes, and Y has at most that many elements of each.
    weights
        One for each set, unless the data has a weight column. Default: all 1.
    reducer
        "greedy" or "rank", which keep at most C(s + r, s) sets of up to s elements, or "separating".
    **reading
        How to read the data, as for `solve`.

    Returns
    -------
    The positions of the sets to keep, ascending.

    Raises
    ------
    InputError
        For bad input, or if the separating collection would be too large.
    MemoryError
        If the reducer would not fit in the free memory.

    Examples
    --------
    >>> represent([("a", "b"), ("a", "c"), ("a", "d"), ("e", "f")], 1, weights=[9, 8, 7, 1])
    [0, 1, 3]
    """
    settings = reading.pop("_settings", DEFAULT)
    one_of("reducer", reducer, REDUCERS)
    by_column = isinstance(r, Iterable) and not isinstance(r, str)
    budget = tuple(whole("r", part, 0) for part in (r if isinstance(r, Iterable) and by_column else [r]))
    instance = formats.read(sets, formats.ReadOptions(**reading), "matching" if by_column else None, weights)
    family = replace(instance.family, weights=instance.order())
    if by_column and len(family) and len(budget) != family.coordinates:
        raise InputError(f"r has {len(budget)} numbers, but the tuples have {family.coordinates} columns.")
    try:
        return Reducer(reducer, Control(settings=settings)).subfamily(family, budget).rows.tolist()
    except Stopped as stop:
        raise MemoryError(stop.advice) from None
