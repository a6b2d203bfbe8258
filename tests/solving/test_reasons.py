"""The words that say why there is no cover."""

import numpy as np

from packing_dist.solving.reasons import why_no_cover
from tests.support import family_of


def test_forced_sets_are_followed_along_a_long_path():
    path = family_of([[i, i + 1] for i in range(6000)])
    reason = why_no_cover(path, np.ones(6001, np.bool_), str)
    assert reason.startswith(
        "each set with the member 6000 clashes with the only sets that can hold 0, 2, 4,"
    )


def test_what_forced_sets_leave_is_counted():
    lone_pair_and_triangle = family_of([[0, 1], [1, 2], [2, 3], [3, 4], [2, 4]])
    reason = why_no_cover(lone_pair_and_triangle, np.ones(5, np.bool_), str)
    assert reason == "each set covers a multiple of 2 members, and 3 are to be covered"
