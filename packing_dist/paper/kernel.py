"""WDM-Ker and WSP-Ker: an equivalent instance whose size depends on p and q alone (Section 6 of the paper).

The other sets of a packing form a Y within the budget, so each set in turn can give way to one that the
reducer keeps, at no loss. That holds for every count up to p.
"""

import math
from dataclasses import replace

import numpy as np

from packing_dist.core.family import Family
from packing_dist.reducers.reducer import Reducer
from packing_dist.reducers.shape import Budget


def wdm_ker(family: Family, p: int, reduce: Reducer) -> Family:
    """At most p^q tuples: the other tuples hold p - 1 elements of each coordinate."""
    q = family.coordinates
    return _ker(family, (p - 1,) * q, p**q, reduce)


def wsp_ker(family: Family, p: int, reduce: Reducer) -> Family:
    """At most C(qp, q) sets: the other sets hold q(p - 1) elements."""
    q = family.q
    return _ker(family, (q * (p - 1),), math.comb(q * p, q), reduce)


def _ker(family: Family, budget: Budget, bound: int, reduce: Reducer) -> Family:
    if len(family) <= bound:  # step 1
        return family
    family = reduce.subfamily(family, budget)  # steps 2 to 4
    if len(family) > bound:  # Only a separating collection can leave more.
        family = replace(reduce, name="rank").subfamily(family, budget)
    return family


def kernel_of(family: Family, p: int, reduce: Reducer, top: int = 1) -> Family:
    """A subfamily that holds packings as heavy as the `top` best ones, in `top` times the size bound.

    Each round takes a kernel of what the earlier ones left. A set that none takes can then give way to `top`
    different sets, so no packing with it is needed among the best.
    """
    ker = wdm_ker if family.coordinates else wsp_ker
    taken = np.zeros(len(family), np.bool_)
    for _ in range(top):
        if taken.all():
            break
        taken[family.positions(ker(family.where(~taken), p, reduce).rows)] = True
    return family.where(taken)
