import math
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist.core.control import Control
from packing_dist.core.options import REDUCERS
from packing_dist.errors import InputError
from packing_dist.reducers import greedy, rank, separating
from packing_dist.reducers.reducer import Reducer
from packing_dist.reducers.shape import renumbered, size_bound, uniform_coordinates
from tests.paper.inputs import dense, matchings, triples, tuples_of
from tests.support import family_of, instances, sets_of


def reduced(family, budget, reducer):
    return Reducer(reducer, Control()).subfamily(family, budget)


def every_y(n, budget):
    """The largest sets within the budget, and the smaller ones too."""
    sides = [
        [y for size in range(r + 1) for y in combinations(range(c, n, len(budget)), size)]
        for c, r in enumerate(budget)
    ]
    return np.array([sum(1 << e for side in ys for e in side) for ys in product(*sides)])


def best_avoiding(family, ys):
    masks = np.array([sum(1 << e for e in members) for members in sets_of(family)])
    return np.where(ys[:, None] & masks, -(2**62), family.weights).max(axis=1).tolist()


def check(family, budget, reducer):
    kept, ys = reduced(family, budget, reducer), every_y(family.n, budget)
    assert best_avoiding(kept, ys) == best_avoiding(family, ys)
    members = renumbered(family, len(budget))
    if reducer == "separating":
        assert len(kept) <= math.prod(
            separating.plan(c.n, c.s, c.r).size for c in uniform_coordinates(members, budget)
        )
    else:
        assert len(kept) <= math.prod(math.comb((1 if len(budget) > 1 else family.q) + r, r) for r in budget)
    return kept


@pytest.mark.parametrize("reducer", REDUCERS)
@settings(max_examples=100)
@given(instances(max_sets=40, max_q=4, max_elements=9), st.integers(0, 4))
def test_the_definition_and_the_size_bound(reducer, instance, r):
    check(family_of(*instance), (r,), reducer)


@pytest.mark.parametrize("reducer", REDUCERS)
@settings(max_examples=60)
@given(matchings(), st.lists(st.integers(0, 2), min_size=4, max_size=4))
def test_the_definition_with_a_budget_for_each_coordinate(reducer, instance, budget):
    check(family_of(*instance), tuple(budget[: instance[2]]), reducer)


@pytest.mark.parametrize("reducer", REDUCERS)
@pytest.mark.parametrize(("s", "r"), [(1, 5), (3, 3), (5, 2), (4, 6)])
def test_all_subsets_of_s_plus_r_elements_must_stay(reducer, s, r):
    family = family_of(list(combinations(range(s + r), s)))
    assert len(reduced(family, (r,), reducer)) == len(family) == size_bound(renumbered(family, 1), (r,))


@pytest.mark.parametrize("reducer", REDUCERS)
def test_all_tuples_of_a_cube_of_side_r_plus_one_must_stay(reducer):
    assert len(reduced(tuples_of(list(product(range(4), repeat=3))), (3, 3, 3), reducer)) == 64


@pytest.mark.parametrize(("s", "r"), [(3, 6), (6, 3), (5, 5)])
def test_a_basis_of_several_blocks_reaches_full_rank(s, r, monkeypatch):
    monkeypatch.setattr(rank, "_LARGEST_BLOCK", 16)
    sets = list(combinations(range(12), s))
    family = family_of(sets, np.random.default_rng(s).permutation(len(sets)))
    assert len(check(family, (r,), "rank")) == math.comb(s + r, s)


def test_elimination_stays_exact_over_a_large_field(monkeypatch):
    monkeypatch.setattr(rank, "prime_from", lambda _: 16_777_259)
    pairs = list(combinations(range(1, 13), 2))
    # With element 0 in every set, the rank is that of the pairs beside it.
    assert len(check(family_of([(0, *pair) for pair in pairs], range(66)), (6,), "rank")) == math.comb(8, 2)


def test_greedy_keeps_only_sets_that_some_y_needs():
    family = triples(200, 12)
    order = np.argsort(-family.weights, kind="stable")
    ys, needed = every_y(12, (5,)), []
    for at in order.tolist():
        missed = ys & sum(1 << e for e in sets_of(family)[at]) == 0
        needed += [at] * bool(missed.any())
        ys = ys[~missed]
    assert reduced(family, (5,), "greedy").rows.tolist() == sorted(needed)


@pytest.mark.parametrize(
    "limits",
    [{"_EFFORTS": (3,)}, {"_EFFORTS": (3, 200), "_QUICK_RANK": 0}, {"_FEWEST_NODES": 2, "_MOST_NODES": 30}],
)
def test_greedy_holds_when_searches_are_cut_short(limits, monkeypatch):
    for name, value in limits.items():
        monkeypatch.setattr(greedy, name, value)
    check(triples(300, 13), (5,), "greedy")
    check(dense(5), (2, 2, 2), "greedy")


def separates(plan, n, s, r):
    collection = plan.build()
    assert collection.shape == (plan.size, n)
    for a in combinations(range(n), s):
        around = collection[collection[:, a].all(axis=1)]
        bs = np.array(list(combinations(sorted({*range(n)} - {*a}), r)), np.int64)
        if not (~around[:, bs].any(axis=2)).any(axis=0).all():
            return False
    return True


@pytest.mark.parametrize(
    "construction", [separating.plan, separating.listed, separating.covered, separating.split]
)
def test_collections_separate_every_pair(construction):
    for n, s, r in product(range(2, 10), range(1, 4), range(1, 4)):
        assert s + r > n or separates(construction(n, s, r), n, s, r)


@pytest.mark.parametrize(
    ("n", "s", "r", "digits"), [(25, 2, 2, 2), (25, 1, 3, 2), (27, 1, 1, 3), (100, 1, 2, 3)]
)
def test_hashed_collections_separate_every_pair(n, s, r, digits):
    assert separates(separating.hashed(n, s, r, digits), n, s, r)


def test_the_check_notices_a_collection_with_a_set_missing():
    whole = separating.listed(5, 2, 3)
    assert not separates(separating.Plan(whole.size - 1, lambda: whole.build()[1:]), 5, 2, 3)


def test_hashing_keeps_a_large_universe_small():
    assert separating.plan(100_000, 2, 2).size < 2000


def test_too_large_a_collection_is_refused():
    with pytest.raises(InputError, match="--reducer greedy or rank"):
        reduced(triples(3000, 2000), (30,), "separating")
