"""DM-Alg: unweighted 3-dimensional p-matching (Section 4 of the paper). `dm_cells` has steps 6 to 15."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from packing_dist.core.arrays import I64, I32Matrix
from packing_dist.core.family import Family
from packing_dist.errors import InputError
from packing_dist.paper.dm_cells import Trial
from packing_dist.paper.partials import NOTHING, START, Partials, as_tuples
from packing_dist.paper.table import Layer, by_pivot, last_uses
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


#: Computes layer i of several trials, each from its families S_u and its layer i - 1.
Fill = Callable[[int, list[tuple[Trial, list[Partials], Layer]]], list[Layer]]


def fill_layers(i: int, work: list[tuple[Trial, list[Partials], Layer]]) -> list[Layer]:
    return [trial.fill(i, groups, previous) for trial, groups, previous in work]


def dm_alg(family: Family, p: int, reduce: Reducer, fill: Fill = fill_layers) -> Iterator[I64]:
    """Yield the rows of 1, 2, ... disjoint tuples, up to p of them or as many as there can be.

    This is the recursion of step 2 from the bottom up: a rejection at one count is a rejection at the next.
    """
    tuples = as_tuples(family)
    by_t = [by_pivot(replace(tuples, members=np.roll(tuples.members, -t, axis=1))) for t in range(3)]
    rows = family.rows[:1]  # step 1
    yield rows
    for count in range(2, p + 1):
        reduce.control.report(f"DM-Alg: {count} of {p} tuples")
        known = tuples.members[family.positions(rows)]  # step 2
        # Step 3. P_t has 2(p - 1) elements, so r lies between 2 and the number of the others. Small r are
        # cheap and go first.
        outside = [sum(map(len, by_t)) - len(groups) - 2 * len(known) for groups in by_t]
        for r in range(2, (2 * count + 4) // 3 + 1):
            trials = [_trial(known, t, r, by_t[t], reduce) for t in range(3) if r <= outside[t]]
            if trials and len(found := _first_success(trials, by_t, fill)):
                rows = found.rows[0]  # step 16
                break
        else:
            return  # step 18
        yield rows


def _trial(known: I32Matrix, t: int, r: int, groups: list[Partials], reduce: Reducer) -> Trial:
    p_t = np.delete(known, t, axis=1).ravel().astype(np.int64)  # step 4
    last_use = last_uses(groups)
    place = np.full(len(last_use), -1)
    place[p_t] = np.arange(len(p_t))
    return Trial(len(known) + 1, t + 1, r, reduce, place, last_use[p_t])


def _first_success(trials: list[Trial], by_t: list[list[Partials]], fill: Fill) -> Partials:
    """Fill the trials' tables side by side, and return the last cells of the first that reaches layer p."""
    work = [
        (trial, groups, dict.fromkeys(range(-1, len(groups)), START))  # step 5
        for trial in trials
        for groups in [by_t[trial.t - 1]]
    ]
    for i in range(1, trials[0].p + 1):  # step 10, with steps 7 and 8 as i = 1
        filled = zip(work, fill(i, work), strict=True)
        work = [
            (trial, groups, layer) for (trial, groups, _), layer in filled if any(map(len, layer.values()))
        ]
        if not work:
            return NOTHING
    return next(cells for cells in work[0][2].values() if len(cells))
