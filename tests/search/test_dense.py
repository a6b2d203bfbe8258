"""The search on bit sets against brute force, with its nodes split and dealt out far sooner than usual."""

import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.conflicts import Conflicts, density
from packing_dist.search.tree import dense
from tests.search.inputs import all_packings, control_with, optimum, problems
from tests.support import family_of, sets_of


def run_copies(control, name, jobs):
    return [pickle.loads(pickle.dumps(job))(control) for job in jobs]


@st.composite
def crowded(draw):
    """More sets than one machine word has bits, of which few fit together."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    sets = [rng.choice(24, rng.integers(5, 9), replace=False).tolist() for _ in range(rng.integers(60, 140))]
    exact, most = draw(st.booleans()), draw(st.sampled_from([1, 20, 2**59 - 1]))
    weights = rng.integers(-most if exact else 1, most + 1, len(sets))
    return Problem(family_of(sets, weights), draw(st.integers(1, 4)), exact)


@pytest.mark.parametrize("splits", [False, True])
def test_the_search_agrees_with_brute_force_and_every_bound_on_the_way_holds(splits):
    soon = control_with(colouring_work_per_node=50, colouring_serial_work=1, colouring_least_work=3000)
    control = soon if splits else Control()

    @settings(max_examples=150)
    @given(problems() | crowded())
    def check(problem):
        search = dense.ColouringSearch(problem, Conflicts.of(problem.family, Control()))
        incumbent, best = Incumbent(), optimum(problem)
        while incumbent.proved_by is None:
            assert best is None or incumbent.bound is None or incumbent.bound >= best
            search.run(search.work + 1, incumbent, control, partial(run_copies, control))
        assert incumbent.weight == best
        assert incumbent.best is None or incumbent.best[1].tolist() in all_packings(problem)

    check()


@settings(max_examples=10)
@given(crowded())
def test_the_matrix_says_which_sets_meet(problem):
    (order, meets), sets = Conflicts.of(problem.family, Control()), sets_of(problem.family)
    bits = np.unpackbits(meets.view(np.uint8), axis=1, bitorder="little")[:, : len(sets)]
    assert bits.tolist() == [[i != j and not set(sets[i]).isdisjoint(sets[j]) for j in order] for i in order]
    assert density(problem.family, Control()) == pytest.approx(bits.mean())
