"""Problems for the tests of the search, and what brute force knows of them."""

import numpy as np
from hypothesis import strategies as st

from packing_dist.core.control import Control
from packing_dist.core.problem import Problem
from packing_dist.core.settings import Settings
from packing_dist.core.settings.search import SearchSettings
from packing_dist.search.lp.model import LpModel
from tests.support import family_of, instances, packings, sets_of


def control_with(**search):
    return Control(settings=Settings(search=SearchSettings(**search)))


@st.composite
def problems(draw, covers=False):
    """Tiny and varied, or crowded enough for a fractional LP."""
    if draw(st.booleans()):
        sets, weights = draw(instances())
        p = draw(st.integers(1, 4))
    else:
        rng = np.random.default_rng(draw(st.integers(0, 10**6)))
        n, q = draw(st.sampled_from([(7, 2), (10, 2), (9, 3), (11, 3), (12, 3), (12, 4)]))
        sets = [rng.choice(n, q, replace=False).tolist() for _ in range(draw(st.integers(8, 24)))]
        low, high = draw(st.sampled_from([(1, 1), (5, 7), (50, 100), (2**57, 2**57 + 3), (1, 2**57)]))
        weights, p = rng.integers(low, high + 1, len(sets)).tolist(), n // q - draw(st.integers(0, 1))
        if draw(st.integers(0, 3)) == 0:
            # Additive but for the last bits, which doubles cannot see.
            values = rng.integers(2**55, size=n)
            weights = [int(values[one].sum() + rng.integers(4)) for one in sets]
    # The same problem on a universe that takes two machine words, or more.
    copies = draw(st.sampled_from([1, 1, 9, 15]))
    sets = [[copies * e + i for e in one for i in range(copies)] for one in sets]
    exact = draw(st.booleans())
    weights = weights if exact else [abs(w) + 1 for w in weights]
    family, cover = family_of(sets, weights), None
    if covers and draw(st.booleans()):
        share = draw(st.sampled_from([0.2, 0.6, 1]))
        cover = np.random.default_rng(draw(st.integers(0, 99))).random(family.n // copies) < share
        cover = np.repeat(cover, copies) if cover.any() else None
        p = p if exact else draw(st.sampled_from([p, len(sets)]))
    return Problem(family, min(p, len(sets)), exact, cover=cover)


def all_packings(problem):
    sets = sets_of(problem.family)
    cover = set() if problem.cover is None else set(np.flatnonzero(problem.cover).tolist())
    return [
        list(chosen)
        for chosen in packings(sets, problem.p, not problem.exact)
        if cover <= {element for i in chosen for element in sets[i]}
    ]


def optimum(problem):
    return max((int(problem.family.weights[chosen].sum()) for chosen in all_packings(problem)), default=None)


def root_of(problem):
    """The model, all its columns, and the constraints that are equations."""
    model = LpModel.of(problem)
    return model, np.arange(model.width), model.equal


def dense(model):
    matrix = np.zeros((len(model.rhs), model.width))
    matrix[model.indices, np.repeat(np.arange(model.width), np.diff(model.offsets))] = model.values
    return matrix
