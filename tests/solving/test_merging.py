"""The K best from the components' lists and from a list of all covers, against brute force."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist import solve
from packing_dist.solving import answering, listing
from tests.solving.test_questions import covering, drawn_question, rows_of
from tests.support import instances, packings, tuned

SORTING, SEARCHING = tuned(least_ranked=0), tuned(least_ranked=0, most_sorted=1)


@settings(max_examples=100)
@given(
    st.lists(instances(max_sets=4, max_q=3, max_elements=4), min_size=1, max_size=3),
    st.none() | st.integers(1, 5),
    st.sampled_from([2, 3, 8, 40]),
    st.data(),
)
def test_every_question_on_components_matches_brute_force(components, p, top, data):
    sets = [[f"{i}:{e}" for e in members] for i, (some, _) in enumerate(components) for members in some]
    weights = [weight for _, some in components for weight in some]
    question, merits = drawn_question(sets, weights, p, data)
    for way in SORTING, SEARCHING:
        listed = list(
            map(rows_of, solve(sets, p, weights=weights, top=top, **question, _settings=way).solutions)
        )
        assert [merits[rows] for rows in listed] == sorted(merits.values(), reverse=True)[:top]
        assert len(set(listed)) == len(listed)


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.delattr(answering, "runners_up")
    monkeypatch.delattr(listing.KBest, "in_order")


def test_many_triangles_need_no_search(no_search):
    weights = np.random.default_rng(1).integers(-300, 1000, (200, 3))
    sets = [(3 * i + j, 3 * i + (j + 1) % 3) for i in range(200) for j in range(3)]
    totals = [0]
    for triangle in weights.tolist():
        totals = sorted((total + weight for total in totals for weight in [0, *triangle]), reverse=True)[:60]
    assert [each.weight for each in solve(sets, weights=weights.ravel(), top=60).solutions] == totals


@pytest.mark.parametrize("p", [None, 3])
def test_few_covers_are_sorted_by_their_exact_weights(no_search, p):
    sets = [list(range(start, stop)) for start in range(5) for stop in range(start + 1, 6)]
    weights = np.random.default_rng(2).normal(size=len(sets)) * 10.0 ** (3 * np.arange(len(sets)) - 20)
    every = [chosen for chosen in packings(sets, p, p is None) if covering(sets, chosen, range(5))]
    every.sort(key=lambda chosen: -sum(Fraction(weights[i]) for i in chosen))
    result = solve(sets, p, weights=weights, cover="all", top=30)
    assert list(map(rows_of, result.solutions)) == every and len(every) > 3
