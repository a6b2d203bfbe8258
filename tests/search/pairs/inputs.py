"""Graphs for the tests of the engines for pairs."""

import numpy as np
from hypothesis import strategies as st

from packing_dist.core.problem import Problem
from tests.support import family_of


@st.composite
def graphs(draw, vertices=9, pairs=18, two_sides=False):
    """Any count and cover, with repeated pairs, single elements, ties, and huge weights of either sign."""
    rng = np.random.default_rng(draw(st.integers(0, 10**9)))
    n, m = int(rng.integers(2, vertices + 1)), int(rng.integers(1, pairs + 1))
    a = rng.integers(n, size=m)
    b, coordinates = (a + rng.integers(1, n, m)) % n, 0
    if two_sides or rng.random() < 0.2:
        a, b, coordinates = a // 2 * 2, b // 2 * 2 + 1, int(rng.choice([0, 2]))
    lone = rng.random(m) < rng.choice([0, 0, 0.2])
    sets = [rng.permutation(pair)[: 2 - one].tolist() for *pair, one in zip(a, b, lone, strict=True)]
    p = int(min(m, rng.choice([m, n // 2, rng.integers(1, n // 2 + 2)])))
    most = int(rng.choice([1, 3, 100, 2**55 // p]))
    low, high = [(-most, most), (most // 2 + 1, most), (-most, -1)][rng.integers(3)]
    family = family_of(sets, rng.integers(low, high + 1, m), coordinates)
    cover = (rng.random(family.n) < rng.choice([0, 0, 0.2, 0.6, 1])) & (np.bincount(family.members) > 0)
    return Problem(family, p, bool(rng.random() < 0.4), cover=cover if cover.any() else None)
