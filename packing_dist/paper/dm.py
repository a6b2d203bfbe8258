"""DM-Alg: unweighted 3-dimensional p-matching (Section 4 of the paper). `dm_cells` has steps 6 to 15."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from packing_dist.core.arrays import I32, I64
from packing_dist.core.family import Family
from packing_dist.errors import InputError
from packing_dist.paper.dm_cells import BEFORE_ALL, Trial
from packing_dist.paper.partials import Partials, as_tuples, union
from packing_dist.paper.table import by_pivot, last_uses
from packing_dist.reducers.reducer import Reducer


def check_dm_input(family: Family) -> None:
    """Raise `InputError` unless the family is one that DM-Alg solves."""
    if len(family) and family.coordinates != 3:
        raise InputError(
            f"--method dm solves matchings of 3 columns, and this has {family.coordinates or family.q}. "
            "Use --method wdm."
        )
    if len(family) and family.weights.min() != family.weights.max():
        raise InputError(
            "--method dm solves unweighted matchings, and these weights differ. Use --method wdm."
        )


#: Steps 5 to 17: the rows that the first successful trial finds. It gets the tuples as each t sees them.
FirstSuccess = Callable[[Sequence[Trial], Sequence[Partials]], I64 | None]


def first_success(trials: Sequence[Trial], by_t: Sequence[Partials]) -> I64 | None:
    """A `FirstSuccess` as a loop. `parallel.graphs.dm` has it as a graph."""
    for trial in trials:
        layer = BEFORE_ALL  # step 5
        for i in range(1, trial.p + 1):  # step 10, with steps 7 and 8 as i = 1
            layer, _ = trial.fill(i, by_t[trial.t - 1], [layer])
        if len(layer):
            return layer.rows[0]  # step 16
    return None


def dm_alg(family: Family, p: int, reduce: Reducer, search: FirstSuccess = first_success) -> Iterator[I64]:
    """Yield the rows of 1, 2, ... disjoint tuples, up to p of them or as many as there can be.

    This is the recursion of step 2 from the bottom up: a rejection at one count is a rejection at the next.
    """
    tuples = as_tuples(family)
    groups = [by_pivot(replace(tuples, members=np.roll(tuples.members, -t, axis=1))) for t in range(3)]
    by_t, last_use = [_numbered(own) for own in groups], [last_uses(own) for own in groups]
    rows: I64 | None = family.rows[:1]  # step 1
    while rows is not None:  # else step 18
        yield rows
        count = len(rows) + 1
        if count > p:
            return
        reduce.control.check()
        reduce.control.report(f"DM-Alg: {count} of {p} tuples")
        known = tuples.members[family.positions(rows)]  # step 2
        fitting = family.rows[~np.isin(tuples.members, known).any(axis=1)]
        if count < p and len(fitting):  # Step 2 needs any disjoint tuples, so it takes the easy ones.
            rows = np.append(rows, fitting[0])
            continue
        p_t = [_places(np.delete(known, t, axis=1).ravel(), last_use[t]) for t in range(3)]  # step 4
        # P_t has 2(p - 1) elements, so r lies between 2 and the number of the others. Small r are cheap.
        outside = [sum(map(len, groups)) - len(own) - 2 * len(known) for own in groups]
        steps = product(range(2, (2 * count + 4) // 3 + 1), range(3))  # step 3
        rows = search([Trial(count, t + 1, r, reduce, *p_t[t]) for r, t in steps if r <= outside[t]], by_t)


def _numbered(groups: list[Partials]) -> Partials:
    """All the tuples, each with its u in place of a weight."""
    return replace(union(groups), weights=np.repeat(np.arange(len(groups)), [len(own) for own in groups]))


def _places(p_t: I32, last_use: I64) -> tuple[I64, I64]:
    """`Trial.place` and `Trial.last_use`."""
    place = np.full(len(last_use), -1)
    place[p_t] = np.arange(len(p_t))
    return place, last_use[p_t]
