"""Pairs between two sides against brute force, and against the LP where that is too slow."""

from contextlib import suppress

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import packing_dist
from packing_dist.core.control import Control, Stopped
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.bipartite import as_pairs, solve_pairs
from tests.search.inputs import all_packings, optimum
from tests.support import family_of


@st.composite
def pair_problems(draw):
    """Repeated pairs, single elements, ties, sides that must be filled, and the largest weights allowed."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    left, right, p = rng.integers(1, 6, 3).tolist()
    sets = [[2 * rng.integers(left), 2 * rng.integers(right) + 1] for _ in range(rng.integers(p, 18))]
    if draw(st.booleans()):
        sets = [rng.permutation(pair)[: rng.choice([1, 2, 2])].tolist() for pair in sets]
    exact, most = draw(st.booleans()), draw(st.sampled_from([1, 3, 100, 2**59 // p]))
    weights = rng.integers(-most if exact else 1, most + 1, len(sets))
    return Problem(family_of(sets, weights, coordinates=draw(st.sampled_from([0, 2]))), p, exact)


@settings(max_examples=600)
@given(pair_problems())
def test_pairs_agree_with_brute_force(problem):
    sides = as_pairs(problem)
    duals, level = solve_pairs(problem, sides, incumbent := Incumbent(), Control())
    assert (incumbent.proved_by, incumbent.weight) == ("matching", optimum(problem))
    assert (duals[sides.pairs.ends].reshape(-1, 2).sum(1) + level >= problem.family.weights).all()
    assert incumbent.best is None or sum(duals.tolist()) + problem.p * level == incumbent.weight
    assert incumbent.best is None or incumbent.best[1].tolist() in all_packings(problem)


@given(pair_problems())
def test_a_stop_leaves_a_bound_that_holds(problem):
    with suppress(Stopped):  # Too few vertices for p are seen before the first check.
        solve_pairs(problem, as_pairs(problem), incumbent := Incumbent(), Control(time_limit=0))
    best = optimum(problem)
    assert incumbent.weight == best if incumbent.proved_by else best is None or incumbent.bound >= best


def test_an_odd_cycle_a_triple_and_weights_that_could_overflow_are_declined():
    assert as_pairs(Problem(family_of([(i, (i + 1) % 6) for i in range(6)]), 2)) is not None
    assert as_pairs(Problem(family_of([(i, (i + 1) % 5) for i in range(5)]), 2)) is None
    assert as_pairs(Problem(family_of([(0, 1, 2), (3,)]), 2)) is None
    assert as_pairs(Problem(family_of([(0, 1), (2, 3)], [2**61 - 1, 1 - 2**61]), 1)) is None


@pytest.mark.parametrize(("p", "most"), [(None, 1000), (None, 3), (90, 1000), (120, 1000), (120, 3)])
def test_a_larger_matching_weighs_what_its_lp_does(p, most):
    rng = np.random.default_rng(most)
    pairs, weights = rng.integers(120, size=(1500, 2)), rng.integers(1, most, 1500)
    lp = highspy.Highs()
    lp.silent()
    x = lp.addVariables(len(pairs), ub=1)
    lp.addConstrs(x[side == e].sum() <= 1 for side in pairs.T for e in np.unique(side))
    if p is not None:
        lp.addConstr(x.sum() == p)
    lp.maximize((x * weights).sum())
    result = packing_dist.solve(pairs, p, weights=weights, kind="matching")
    assert (result.weight, result.stats["proved_by"]) == (round(lp.getObjectiveValue()), "matching")
