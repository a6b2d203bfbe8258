"""Inputs for the paper's algorithms."""

from itertools import combinations, product

import numpy as np
from hypothesis import strategies as st

from tests.support import family_of


def tuples_of(cells, weights=None):
    q = len(cells[0])
    return family_of((np.array(cells) * q + np.arange(q)).tolist(), weights, q)


def latin_square(n):
    return tuples_of([(a, b, (a + b) % n) for a, b in product(range(n), repeat=2)])


def dense(n, high=1000):
    return tuples_of(list(product(range(n), repeat=3)), np.random.default_rng(n).integers(1, high, n**3))


def triples(count, n, high=1000):
    random = np.random.default_rng(count)
    return family_of(
        [random.choice(n, 3, replace=False) for _ in range(count)], random.integers(1, high, count)
    )


def blocks(count, size):
    """Blocks with all their triples and four triples that bridge them, under shuffled names."""
    random = np.random.default_rng(size)
    sets = [s for b in range(count) for s in combinations(range(b * size, (b + 1) * size), 3)]
    sets += [size * random.choice(count, 3, replace=False) + random.integers(0, size, 3) for _ in range(4)]
    return family_of(random.permutation(count * size)[random.permutation(sets)].tolist())


@st.composite
def matchings(draw, q=None, weighted=True):
    """Tuples, some with gaps, their weights, and the number of coordinates."""
    q = q or draw(st.integers(1, 4))
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    count, n, gaps = draw(st.integers(1, 24)), draw(st.integers(2, 5)), draw(st.sampled_from([0, 0, 0.2]))
    cells = random.integers(0, n, (count, q)) * q + np.arange(q)
    sets = [row[random.random(q) >= gaps].tolist() or row.tolist() for row in cells]
    high = draw(st.sampled_from([2, 100]))
    return sets, random.integers(-high, high, count).tolist() if weighted else [1] * count, q
