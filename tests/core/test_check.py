import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from packing_dist.core.check import check_packings
from packing_dist.core.question import Question
from tests.support import family_of, instances, packings


@given(
    instances(max_sets=6, max_q=3, max_elements=6), st.none() | st.integers(0, 3), st.booleans(), st.data()
)
def test_it_passes_exactly_the_packings_that_brute_force_lists(instance, p, at_most, data):
    sets, family = instance[0], family_of(*instance)
    rows = st.lists(st.integers(0, len(sets) - 1), unique=True, max_size=3)
    named, cover = data.draw(rows), data.draw(st.sets(st.integers(0, family.n - 1), max_size=1))
    question = Question(p=p, at_most=at_most, require=named[2:], forbid=named[1:2])
    valid = [
        chosen
        for chosen in packings(sets, p, at_most)
        if {*named[2:]} <= {*chosen} - {*named[1:2]}
        and not {*named[1:2]} & {*chosen}
        and cover <= {member for at in chosen for member in sets[at]}
    ]

    def check(claimed):
        positions = np.array([at for chosen in claimed for at in chosen], np.int64)
        marked = np.isin(np.arange(family.n), list(cover))
        check_packings(question, family, positions, np.cumsum([0, *map(len, claimed)]), marked)

    check(valid)
    if (other := tuple(sorted(data.draw(rows)))) not in valid:
        with pytest.raises(RuntimeError, match="are no packing"):
            check([*valid[:2], other, *valid[2:]])
