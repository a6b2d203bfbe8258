import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import packing_dist
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search import components
from tests.search.inputs import all_packings, control_with, optimum
from tests.support import family_of


def brute(part, incumbent):
    incumbent.tighten(optimum(part) or 0)
    for chosen in all_packings(part):
        incumbent.offer_sets(part.family, np.array(chosen, np.int64))


@pytest.mark.parametrize(("small_part", "solve"), [(512, None), (512, brute), (3, brute)])
def test_components_give_the_optimum_or_decline(small_part, solve):
    control = control_with(small_component_sets=small_part, component_sets_per_call=5)
    solved = []

    @settings(max_examples=150)
    @given(st.integers(0, 10**6), st.integers(1, 9), st.booleans())
    def check(seed, p, covers):
        rng = np.random.default_rng(seed)
        sets = [(4 * rng.integers(3) + rng.choice(4, rng.integers(2, 4), False)).tolist() for _ in range(12)]
        family = family_of(sets, rng.integers(1, 9, 12))
        problem = Problem(family, p, exact=False, cover=rng.random(family.n) < 0.5 if covers else None)
        components.solve_by_components(problem, solve, control, incumbent := Incumbent())
        best = optimum(problem)
        assert incumbent.best is None or incumbent.best[1].tolist() in all_packings(problem)
        assert best is None or incumbent.bound is None or incumbent.bound >= best
        if incumbent.proved_by:
            solved.append(p)
            assert incumbent.weight == best

    check()
    assert len(solved) > 10


def test_many_trees_of_nested_sets_are_solved_in_bulk():
    rng, sets, weights = np.random.default_rng(0), [], []

    def tree(first, size):
        sets.append(list(range(first, first + size)))
        weights.append(whole := int(rng.integers(1, 1000 * size)))
        return whole if size == 1 else max(whole, tree(first, size // 2) + tree(first + size // 2, size // 2))

    best = sum(tree(64 * t, 64 if t % 10 == 0 else 16) for t in range(100))
    result = packing_dist.solve(sets, weights=weights)
    assert (result.weight, result.stats["proved_by"]) == (best, "components")


@pytest.mark.parametrize(("steps", "credited"), [("search search", "components"), ("highs search", "highs")])
def test_a_proof_rests_on_highs_if_that_of_any_component_does(steps, credited):
    provers = iter(steps.split())

    def solve(part, incumbent):
        brute(part, incumbent)
        incumbent.proved_by = next(provers)

    problem = Problem(family_of([[0, 1], [1, 2], [3, 4], [4, 5]]), 4, exact=False)
    components.solve_by_components(
        problem, solve, control_with(small_component_sets=1), incumbent := Incumbent()
    )
    assert incumbent.proved_by == credited
