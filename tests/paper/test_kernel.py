import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist.core.control import Control
from packing_dist.core.options import REDUCERS
from packing_dist.paper.kernel import kernel_of
from packing_dist.reducers.reducer import Reducer
from tests.paper.inputs import dense, matchings, triples
from tests.support import family_of, instances, packings, sets_of


def best_weights(family, p, top):
    totals = (int(family.weights[list(chosen)].sum()) for chosen in packings(sets_of(family), p))
    return sorted(totals, reverse=True)[:top]


@pytest.mark.parametrize("reducer", REDUCERS)
@settings(max_examples=80)
@given(instances(max_sets=40, max_q=3, max_elements=10) | matchings(), st.integers(1, 3), st.integers(1, 3))
def test_the_best_packings_survive_within_the_bound(reducer, instance, p, top):
    family = family_of(*instance)
    kept = kernel_of(family, p, Reducer(reducer, Control()), top)
    assert len(kept) <= top * (
        p**family.coordinates if family.coordinates else math.comb(family.q * p, family.q)
    )
    for count in range(1, p + 1):
        assert best_weights(kept, count, top) == best_weights(family, count, top)


@pytest.mark.parametrize("reducer", ["greedy", "rank"])
def test_the_bounds_hold_where_hitting_sets_are_hard(reducer):
    reduce = Reducer(reducer, Control())
    assert len(kernel_of(dense(12), 7, reduce)) <= 7**3
    assert len(kernel_of(triples(2000, 25), 6, reduce)) <= math.comb(18, 3)
