"""The local search for sets that hold given elements."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from packing_dist.core.control import Control
from packing_dist.search.heuristics.filling import fill
from tests.support import family_of, instances, packings


@given(instances(max_sets=10, max_q=3), st.data())
def test_it_finds_a_packing_that_holds_the_elements_exactly_if_there_is_one(instance, data):
    sets, family = instance[0], family_of(instance[0])
    wanted = data.draw(st.sets(st.integers(0, family.n - 1)))
    chosen = fill(family, np.isin(np.arange(family.n), list(wanted)), 100_000, Control())
    good = [packing for packing in packings(sets) if wanted <= {e for i in packing for e in sets[i]}]
    assert tuple(chosen.tolist()) in good if good else chosen is None
