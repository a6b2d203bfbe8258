import math
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist.core.control import Control
from packing_dist.core.options import REDUCERS
from packing_dist.errors import InputError
from packing_dist.reducers import constructions, separating
from packing_dist.reducers.reducer import Reducer
from packing_dist.reducers.shape import coordinates_of, renumbered, size_bound
from tests.paper.inputs import dense, matchings, triples, tuples_of
from tests.support import family_of, instances, sets_of, tuned


def reduced(family, budget, reducer, **thresholds):
    return Reducer(reducer, Control(settings=tuned(**thresholds))).subfamily(family, budget)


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


def check(family, budget, reducer, **thresholds):
    kept, ys = reduced(family, budget, reducer, **thresholds), every_y(family.n, budget)
    assert best_avoiding(kept, ys) == best_avoiding(family, ys)
    members = renumbered(family, len(budget))
    if reducer == "separating":
        assert len(kept) <= math.prod(
            constructions.plan(separating.universe_for(max(c.n, c.s + c.r)), c.s, c.r, Control()).size
            for c in coordinates_of(members, budget)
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
def test_a_basis_that_has_to_grow_reaches_full_rank(s, r):
    sets = list(combinations(range(12), s))
    family = family_of(sets, np.random.default_rng(s).permutation(len(sets)))
    assert len(check(family, (r,), "rank", rank_first_rows=16)) == math.comb(s + r, s)


def test_elimination_stays_exact_over_a_large_field():
    pairs = list(combinations(range(1, 13), 2))
    # With element 0 in every set, the rank is that of the pairs beside it.
    family = family_of([(0, *pair) for pair in pairs], range(66))
    assert len(check(family, (6,), "rank", rank_least_prime=67_108_859)) == math.comb(8, 2)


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
    [
        {"greedy_efforts": (3,)},
        {"greedy_efforts": (3, 200), "greedy_quick_rank": 0},
        {"greedy_nodes": (2, 30)},
    ],
)
def test_greedy_holds_when_searches_are_cut_short(limits):
    check(triples(300, 13), (5,), "greedy", **limits)
    check(dense(5), (2, 2, 2), "greedy", **limits)


def separates(collection, n, s, r):
    for a in combinations(range(n), s):
        around = collection[collection[:, a].all(axis=1)]
        bs = np.array(list(combinations(sorted({*range(n)} - {*a}), r)), np.int64)
        if not (~around[:, bs].any(axis=2)).any(axis=0).all():
            return False
    return True


CONSTRUCTIONS = {
    "smallest": constructions.plan,
    "subsets": lambda n, s, r, _: constructions.subsets(n, s, r),
    "complements": lambda n, s, r, _: constructions.complements(n, s, r),
    "covered": constructions.covered,
    "balanced": constructions.balanced,
}


@pytest.mark.parametrize("name", CONSTRUCTIONS)
def test_collections_separate_every_pair(name):
    for n, s, r in product(range(2, 11), range(1, 4), range(1, 4)):
        if s + r <= n:
            plan = CONSTRUCTIONS[name](n, s, r, Control())
            assert plan.sets.shape == (plan.size, n)
            assert separates(plan.sets, n, s, r)


@pytest.mark.parametrize(
    ("n", "s", "r", "digits"), [(25, 2, 2, 2), (25, 1, 3, 2), (27, 1, 1, 3), (100, 1, 2, 3)]
)
def test_hashed_collections_separate_every_pair(n, s, r, digits):
    assert separates(constructions.hashed(n, s, r, digits, Control()).sets, n, s, r)


def test_the_check_notices_a_collection_with_a_set_missing():
    assert not separates(constructions.subsets(5, 2, 3).sets[1:], 5, 2, 3)


@pytest.mark.parametrize("name", ["complements", "balanced"])
def test_the_query_keeps_the_first_set_inside_each_set_of_a_product(name, monkeypatch):
    plan = CONSTRUCTIONS[name](20, 3, 5, Control())
    monkeypatch.setattr(separating, "plan", lambda *_: plan)
    control = Control(settings=tuned(separating_words_per_call=1000))
    members, starts = renumbered(triples(600, 20), 1), np.array([0, 250, 250, 600])
    (sets,) = coordinates_of(members, (5,))
    inside = plan.sets[:, sets.members].all(axis=2)
    firsts = {at + k for at, stop in ((0, 250), (250, 600)) for k in first_inside(inside[:, at:stop])}
    assert {*np.flatnonzero(separating.separating(members, starts, (5,), control))} == firsts
    assert len(firsts) < 600


def first_inside(inside):
    return inside.argmax(axis=1)[inside.any(axis=1)].tolist()


def test_cells_of_nearby_sizes_share_one_collection():
    separating._query.cache_clear()
    for n in (21, 22, 23, 24):
        reduced(triples(300, n), (3,), "separating")
    assert separating._query.cache_info().misses == 1


def test_where_each_set_is_one_of_the_collection_only_copies_go():
    family = triples(3000, 32)
    assert len(reduced(family, (12,), "separating")) == len(set(map(frozenset, sets_of(family))))


def test_hashing_keeps_a_large_universe_small():
    assert constructions.plan(100_000, 2, 2, Control()).size < 2000


def test_too_large_a_collection_is_refused():
    with pytest.raises(InputError, match="--reducer greedy or rank"):
        reduced(
            family_of(list(combinations(range(0, 14), 7)) + [[k] for k in range(14, 3000)]),
            (7,),
            "separating",
        )
