"""The local search for sets that hold given elements."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from packing_dist.core.control import Control
from packing_dist.core.problem import Problem
from packing_dist.search.local.filling import BreakoutSearch, fill
from packing_dist.search.local.local_search import Leg
from tests.support import family_of, instances, packings


@given(instances(max_sets=10, max_q=3), st.data())
def test_it_finds_a_packing_that_holds_the_elements_exactly_if_there_is_one(instance, data):
    sets, family = instance[0], family_of(instance[0])
    wanted = data.draw(st.sets(st.integers(0, family.n - 1)))
    chosen = fill(family, np.isin(np.arange(family.n), list(wanted)), 100_000, Control())
    good = [packing for packing in packings(sets) if wanted <= {e for i in packing for e in sets[i]}]
    assert tuple(chosen.tolist()) in good if good else chosen is None


def test_it_keeps_the_sets_of_its_start_that_are_not_in_the_way():
    family = family_of([[0, 1], [0], [1], [2], [2, 3]])
    search = BreakoutSearch(Problem(family, 5, exact=False, cover=np.ones(4, bool)))
    for start, found in (([0, 3], [0, 4]), ([1, 2], [1, 2, 4])):
        assert search.run(Leg(np.array(start), 0, 1000), Control()).best.tolist() == found
