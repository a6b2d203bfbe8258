"""Parity arguments, which the LP cannot see.

Constraints that must be filled exactly are equations in whole numbers, and so is any combination of them. If
a combination has coefficients that a power of two divides, and a right side that it does not, there is no
packing. This is why a cyclic Latin square of even order has no transversal.
"""

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.search.lp.model import LpModel

_MOST_WORK = 200_000_000


def parity_forbids(model: LpModel, live: I64, equal: Bools) -> bool:
    """Whether the `equal` constraints have no solution in `live` columns modulo 256, by elimination."""
    if np.count_nonzero(equal) ** 2 * len(live) > _MOST_WORK:
        return False
    model, constraints = model.restricted(live, np.flatnonzero(equal))
    equal = equal[constraints]
    kept = equal[model.indices]
    columns = np.repeat(np.arange(model.width), np.diff(model.offsets))
    system = np.zeros((np.count_nonzero(equal), model.width + 1), np.uint8)
    system[(np.cumsum(equal) - 1)[model.indices[kept]], columns[kept]] = model.values[kept] % 256
    system[:, -1] = model.rhs[equal] % 256
    for power in range(8):
        # Every entry is a multiple of 2**power by now. An equation that serves as a pivot cancels itself.
        for equation in system:
            odd = np.flatnonzero(equation >> power & 1)
            if not len(odd):
                continue
            if odd[0] == model.width:
                return True
            unit = equation * np.uint8(pow(int(equation[odd[0]]) >> power, -1, 256))
            system -= np.outer(system[:, odd[0]] >> power, unit)
        system = system[system.any(axis=1)]
    return False
