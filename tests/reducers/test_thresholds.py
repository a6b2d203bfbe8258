"""Thresholds drop only sets that their witnesses stand in for."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist.reducers.thresholds import thresholds


def judged(witnesses, weights, others, other_weights, p, top=1, matching=False):
    tables = thresholds(np.array(witnesses), np.array(weights), p, top, matching)
    code = {int(hub): i + 1 for i, hub in enumerate(tables.hubs)}
    codes = np.array([[code.get(e, 0) for e in members] for members in others], np.int32)
    return tables.passes(codes.T.copy(), np.array(other_weights)).tolist()


@settings(max_examples=200)
@given(st.integers(0, 10**9), st.integers(1, 4), st.integers(1, 3), st.integers(1, 2), st.booleans())
def test_whatever_a_dropped_set_could_join_enough_witnesses_can_join(seed, q, p, top, matching):
    rng = np.random.default_rng(seed)
    p = min(p, 2) if q > 2 else p
    n = int(rng.integers(2, 6) if matching else rng.integers(q, q * p + 5))
    chances = 1 / np.arange(1, n + 1) ** rng.choice([0, 1.5])
    gaps = rng.choice([0, 0.2])

    def draw():
        members = rng.choice(n, q, replace=matching, p=chances / chances.sum())
        members = members * q + np.arange(q) if matching else members
        return np.where((rng.random(q) < gaps) & (np.arange(q) != rng.integers(q)), -1, members).tolist()

    witnesses, others = [draw() for _ in range(rng.integers(1, 50))], [draw() for _ in range(10)]
    weights, other_weights = (rng.integers(-3, 4, len(sets)).tolist() for sets in (witnesses, others))
    passes = judged(witnesses, weights, others, other_weights, p, top, matching)
    for members, weight, passed in zip(others, other_weights, passes, strict=True):
        if passed:
            continue
        heavier = [set(s) for s, w in zip(witnesses, weights, strict=True) if w >= weight]
        free = [e for e in range(n * q if matching else n) if e not in members]
        for taken in largest_remainders(free, q, p, matching):
            assert sum(s.isdisjoint(taken) for s in heavier) >= top


def largest_remainders(free, q, p, matching):
    """What the other p - 1 sets of a packing can hold at most."""
    universes = [[e for e in free if e % q == j] for j in range(q)] if matching else [free]
    found = [()]
    for universe in universes:
        size = min(len(universe), (p - 1) * (1 if matching else q))
        found = [some + more for some in found for more in combinations(universe, size)]
    return found


@pytest.mark.parametrize("core", [[], [0], [0, 1], [0, 1, 2]])
def test_each_kind_of_core_drops_sets_from_its_last_petal_down(core):
    petals = [[*core, *range(10 * i, 10 * i + 3 - len(core))] for i in (1, 2, 3, 4)]
    last = 9 if len(core) == 3 else 6
    newcomer = [*core, 97, 98, 99][:3][::-1]
    assert judged(petals, [9, 8, 7, 6], [newcomer] * 2, [last + 1, last], p=2) == [True, False]
