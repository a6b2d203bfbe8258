"""Pairs between two sides, for callers that need whole duals. Such a graph has no blossoms."""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.pairs.graph import Pairs, pairs_of, sides_of
from packing_dist.search.pairs.matching import match


class TwoSides(NamedTuple):
    pairs: Pairs
    #: For each vertex, whether it is on the left.
    left: Bools


def as_pairs(problem: Problem) -> TwoSides | None:
    """The sets as pairs between two sides. None if they are not, or duals could overflow."""
    if (pairs := pairs_of(problem)) is None or (left := sides_of(problem, pairs)) is None:
        return None
    return TwoSides(pairs, left)


def solve_pairs(problem: Problem, sides: TwoSides, incumbent: Incumbent, control: Control) -> tuple[I64, int]:
    """Find the best packing. Returns a dual for each vertex and one for the count, which no pair outweighs.

    They add up to the optimum if `incumbent` has a packing and a proof. The duals of a tight pair are both
    whole or both halves, so the left ones can be rounded down and the right ones up.
    """
    if (duals := match(problem, sides.pairs, incumbent, control)) is None:
        return np.zeros(len(sides.left), np.int64), max(sides.pairs.high, 0)
    return (duals.of_vertices - duals.level + ~sides.left) >> 1, duals.level
