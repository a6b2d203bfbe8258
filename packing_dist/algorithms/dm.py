"""DM-Alg: unweighted 3-dimensional p-matching (Section 4 of the paper).

An entry's members are all the elements of its tuples outside U_t. Those in P_t are its P and name its cell;
the others are its X. One `Partials` holds the non-empty cells M[u, i, P] of one u and i.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from packing_dist.algorithms.partials import NOTHING, START, Partials, as_tuples, union
from packing_dist.algorithms.table import Layer, by_pivot, last_uses, useful_pivots
from packing_dist.arrays import I64, I32Matrix
from packing_dist.errors import InputError
from packing_dist.family import Family
from packing_dist.represent.reducer import Reducer
from packing_dist.represent.shape import BLANK, trimmed

_WORD = 62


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


@dataclass(frozen=True)
class Trial:
    """One round of step 3: the search for p tuples with exactly r elements outside U_t and P_t."""

    p: int
    t: int
    r: int
    reduce: Reducer
    #: The elements of P_t, and for each element its place among them or -1.
    p_t: I64
    place: I64
    last_use: I64

    def share(self, members: I32Matrix, shares: int) -> I64:
        """Which of `shares` tasks holds each entry's P. It adds up, modulo `shares`, over disjoint parts."""
        return ((self.place[members] + 1) ** 3 % 8191).sum(axis=1) % shares

    def fill(self, i: int, groups: list[Partials], previous: Layer, share: int = 0, shares: int = 1) -> Layer:
        """Steps 6 to 15 for one i and one share of the subsets P."""
        layer, cells, held = {}, NOTHING, sum(cells.nbytes for cells in previous.values())
        for u in useful_pivots(len(groups), i, self.p, True):
            parts, source = [cells], previous[u - 1]
            owners = self.share(source.members, shares)
            for k, owner in enumerate(self.share(groups[u].members[:, 1:], shares).tolist()):
                self.reduce.control.check()
                parts.append(
                    _joined(source[(owners + owner) % shares == share], groups[u][k : k + 1])
                )  # step 11
                held_now = shares * held + 6 * sum(part.nbytes for part in parts)
                self.reduce.control.reserve(held_now, f"Layer {i} of the table")
            layer[u] = cells = self._reduced(u, i, union(parts))  # steps 12 and 13
            held += cells.nbytes
        return layer

    def _reduced(self, u: int, i: int, entries: Partials) -> Partials:
        """Reduce each cell, with r - |X| as its budget.

        A solution of this trial holds all but r - 2 elements of P_t. So a cell is dropped when its P lacks
        more than that of the elements which no later tuple holds.
        """
        place = self.place[entries.members]
        outside = (place < 0).sum(axis=1)
        passed = self.last_use[self.p_t] <= u
        lacking = passed.sum() - np.append(passed, False)[place].sum(axis=1)
        fits = (outside <= self.r) & (2 * i - outside <= 2 * self.p - self.r) & (lacking <= self.r - 2)
        kept = []
        for s in np.unique(outside[fits]).tolist():
            at = np.flatnonzero(fits & (outside == s))
            words = range(len(self.p_t) // _WORD + 1)
            subsets = np.array([((place[at] // _WORD == w) << place[at] % _WORD).sum(axis=1) for w in words])
            order = np.lexsort(subsets)
            at, cuts = at[order], np.flatnonzero(np.diff(subsets[:, order]).any(axis=0)) + 1
            x = trimmed(np.where(place[at] < 0, entries.members[at], BLANK))
            kept.append(entries[at[self.reduce(x, (self.r - s,), np.hstack([0, cuts, len(at)]))]])
        return union(kept)


def _joined(entries: Partials, one: Partials) -> Partials:
    """The entries that are disjoint from a tuple, with it added."""
    _, second, third = one.members[0]
    old = entries[((entries.members != second) & (entries.members != third)).all(axis=1)]
    new = one[np.zeros(len(old), np.int64)]
    members = np.hstack([old.members, new.members[:, 1:]])
    return Partials(members, np.hstack([old.rows, new.rows]), old.weights + new.weights)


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
        # Step 3. P_t has 2(p - 1) elements, so r is at least 2. Small r are cheap and go first.
        for r in range(2, (2 * count + 4) // 3 + 1):
            trials = [_trial(known, t, r, by_t[t], reduce) for t in range(3)]
            if len(found := _first_success(trials, by_t, fill)):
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
    return Trial(len(known) + 1, t + 1, r, reduce, p_t, place, last_use)


def _first_success(trials: list[Trial], by_t: list[list[Partials]], fill: Fill) -> Partials:
    """Fill the trials' tables side by side, and return the last cells of the first that reaches layer p."""
    work = [
        (trial, groups, dict.fromkeys(range(-1, len(groups)), START))  # step 5
        for trial, groups in zip(trials, by_t, strict=True)
    ]
    for i in range(1, trials[0].p + 1):  # step 10, with steps 7 and 8 as i = 1
        filled = zip(work, fill(i, work), strict=True)
        work = [
            (trial, groups, layer) for (trial, groups, _), layer in filled if any(map(len, layer.values()))
        ]
        if not work:
            return NOTHING
    return next(cells for cells in work[0][2].values() if len(cells))
