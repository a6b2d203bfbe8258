from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import packing_dist
from packing_dist.core.control import Control
from packing_dist.core.problem import Problem
from packing_dist.search.presolve import PATIENCE, REDUCTIONS, Keeps, presolved
from packing_dist.search.presolve.reduced import Reduced, with_cover_bonus
from tests.search.inputs import all_packings, optimum, problems
from tests.support import family_of, tuned


@st.composite
def sparse_problems(draw):
    """Few sets for each element, so that every reduction finds something."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    m, form, coordinates = rng.integers(3, 11), rng.integers(4), 0
    if form == 0:  # Each element is a conflict of two sets.
        pairs = [rng.choice(m, 2, replace=False) for _ in range(2 * m)]
        sets = [[i, *(m + k for k, pair in enumerate(pairs) if i in pair)] for i in range(m)]
    elif form == 1:
        sets, coordinates = (3 * rng.integers([2, 3, 4], size=(m, 3)) + np.arange(3)).tolist(), 3
    else:
        sets = [rng.choice(7, rng.integers(1, 4), replace=False).tolist() for _ in range(m)]
    exact = rng.random() < 0.4
    family = family_of(sets, rng.integers(1, rng.choice([2, 4, 30]), m) - 3 * exact, coordinates)
    cover = (rng.random(family.n) < rng.choice([0, 0.15, 0.6])) & (np.bincount(family.members) > 0)
    if form == 1 and rng.random() < 0.5:
        cover = np.isin(np.arange(family.n), family.members[::3])
    p = int(rng.integers(1, 4)) if exact or rng.random() < 0.3 else int(m)
    return Problem(family, p, bool(exact), cover=cover if cover.any() else None)


def assert_keeps(keeps, problem, reduced):
    every = sorted(map(sorted, all_packings(problem)))
    if reduced is None or reduced.is_infeasible:
        assert every == []
        return
    left, restored = reduced.problem, []
    assert left.family.sizes.all() and (left.exact or (left.family.weights > 0).all())
    for chosen in all_packings(left):
        restored.append(sorted(reduced.restore(left.family.rows[chosen]).tolist()))
        assert restored[-1] in every
        assert (
            problem.family.weights[restored[-1]].sum() == left.family.weights[chosen].sum() + reduced.offset
        )
    if keeps == Keeps.ALL:
        assert sorted(restored) == every
    assert max((problem.family.weights[each].sum() for each in restored), default=None) == optimum(problem)


@pytest.mark.parametrize("reduction", REDUCTIONS.values(), ids=REDUCTIONS)
def test_each_reduction_keeps_what_it_says_and_stands_aside_for_an_unknown_rule(reduction):
    changed = []

    @settings(max_examples=150)
    @given(sparse_problems())
    def check(problem):
        before, ruled = Reduced.of(problem), Reduced.of(replace(problem, rules=frozenset({"unknown"})))
        assert reduction.run(ruled, Control(), PATIENCE) is ruled
        if (after := reduction.run(before, Control(), PATIENCE)) is not before:
            changed.append(problem)
            assert_keeps(reduction.keeps, problem, after)

    check()
    assert changed


@pytest.mark.parametrize("keeps", Keeps)
@settings(max_examples=250)
@given(sparse_problems() | problems(covers=True), st.sampled_from([0, PATIENCE]))
def test_all_reductions_together_keep_what_is_asked(keeps, problem, patience):
    assert_keeps(keeps, problem, presolved(problem, Control(), keeps, patience))


def test_a_chain_of_forced_sets_is_followed_to_its_end():
    path = [(i, i + 1) for i in np.random.default_rng(0).permutation(999).tolist()]
    reduced = presolved(Problem(family_of(path), 500, False, cover=np.ones(1000, bool)), Control(), Keeps.ALL)
    assert len(reduced.problem.family) == 0
    assert sorted(path[row] for row in reduced.taken) == [(i, i + 1) for i in range(0, 1000, 2)]


def test_conflicts_in_pairs_become_one_clique():
    sets = [[7 * min(i, j) + max(i, j) for j in range(7) if j != i] for i in range(7)]
    reduced = presolved(Problem(family_of(sets), 7, False), Control(), Keeps.ALL)
    assert reduced.problem.family.members.tolist() == [1] * 7


@pytest.mark.parametrize(
    "asked",
    [{}, {"p": 30}, {"p": 30, "at_most": True}, {"cover": "all", "minimize": True}, {"most_sets": True}],
    ids=str,
)
def test_a_solve_has_the_same_weight_with_and_without_presolve(asked):
    rng, plain = np.random.default_rng(1), tuned(steps_left_out=("Presolve", "Restart"))
    sets = [
        [f"m{i + k}" for k in rng.choice(6, rng.integers(2, 4), False)] for i in rng.integers(130, size=250)
    ]
    sets += [[f"m{i}"] for i in range(0, 135, 1 if "cover" in asked else 9)]
    for weights in rng.integers(1, 50, len(sets)), rng.random(len(sets)):
        results = [packing_dist.solve(sets, weights=weights, _settings=s, **asked) for s in (tuned(), plain)]
        assert results[0].status == "optimal"
        assert results[0].weight == pytest.approx(results[1].weight, rel=1e-12)


def test_a_cover_s_bonus_keeps_the_common_divisor_of_the_weights():
    family, bonus = with_cover_bonus(family_of([[0], [1, 2], [0, 1, 2]], [-1000] * 3), np.ones(3, bool))
    assert (family.weights.tolist(), bonus) == ([1000, 3000, 5000], 6000)
