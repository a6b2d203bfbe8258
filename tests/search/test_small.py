import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist.search.tree.small import solve_small_groups
from tests.search.inputs import all_packings, optimum, problems
from tests.support import brute_force, family_of, instances


@settings(max_examples=150)
@given(st.lists(instances(max_sets=9), min_size=1, max_size=3), st.none() | st.integers(0, 4), st.booleans())
def test_each_group_agrees_with_brute_force(groups, p, at_most):
    family = family_of([s for sets, _ in groups for s in sets], [w for _, weights in groups for w in weights])
    starts = np.cumsum([0, *(len(sets) for sets, _ in groups)])
    answers = solve_small_groups(family, starts, p, at_most)
    assert answers.finished.all()
    for g, (sets, weights) in enumerate(groups):
        expected = brute_force(sets, weights, p, at_most)
        assert answers.feasible[g] == (expected is not None)
        if expected is not None:
            chosen = np.flatnonzero(answers.chosen[starts[g] : starts[g + 1]])
            assert answers.weights[g] == sum(weights[i] for i in chosen) == expected
            members = [e for i in chosen for e in sets[i]]
            assert len(members) == len(set(members))


def test_a_hard_group_is_left_unfinished_and_spoils_no_other():
    pairs = [[a, b] for a in range(21) for b in range(a)]
    family = family_of(pairs + [[2 * i, 2 * i + 1] for i in range(11)])
    answers = solve_small_groups(family, np.array([0, len(pairs), len(family)]), 11)
    assert answers.finished.tolist() == [False, True]
    assert answers.weights[1] == 11


@settings(max_examples=150)
@given(problems(covers=True))
def test_a_cover_is_held(problem):
    family = problem.family
    answers = solve_small_groups(
        family, np.array([0, len(family)]), problem.p, not problem.exact, problem.cover
    )
    if answers.finished[0]:
        assert (answers.weights[0] if answers.feasible[0] else None) == optimum(problem)
        assert not answers.feasible[0] or np.flatnonzero(answers.chosen).tolist() in all_packings(problem)
