"""The passes over a family's members, which are compiled for a large one."""

import numpy as np
import pytest

from packing_dist.core.family import Family


@pytest.mark.parametrize("sets", [5, 150_000])
def test_used_and_counts_agree_with_plain_numpy(sets):
    rng = np.random.default_rng(sets)
    sizes, marked = rng.integers(1, 4, sets), rng.random(10**6) < 0.5
    members = rng.permutation(10**6)[: sizes.sum()].astype(np.int32)
    family = Family(np.append(0, np.cumsum(sizes)), members, sizes, np.arange(sets), 10**6)
    assert np.array_equal(np.flatnonzero(family.used), np.sort(members))
    assert np.array_equal(family.counts(marked), np.bincount(np.repeat(family.rows, sizes), marked[members]))
