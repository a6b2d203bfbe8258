"""The paper's one operation, by the reducer that the user names."""

from dataclasses import dataclass

import numpy as np

from packing_dist.core.arrays import I64, Bools, I32Matrix
from packing_dist.core.control import Control
from packing_dist.core.family import Family
from packing_dist.reducers.greedy import greedy
from packing_dist.reducers.rank import rank
from packing_dist.reducers.separating import separating
from packing_dist.reducers.shape import Budget, renumbered

_BY_NAME = {"greedy": greedy, "rank": rank, "separating": separating}


@dataclass(frozen=True)
class Reducer:
    """Stands wherever the paper calls R-Alg or K-Alg."""

    name: str
    control: Control

    @property
    def works_in_shares(self) -> bool:
        """Whether it keeps only what some Y needs, so that the Y can be shared out at no loss."""
        return self.name == "greedy"

    def __call__(self, members: I32Matrix, budget: Budget, starts: I64 | None = None) -> Bools:
        """Which sets represent their cell. See `shape`; without `starts`, all the sets are one cell."""
        self.control.check()
        if len(members) < 2:
            return np.ones(len(members), np.bool_)
        starts = np.array([0, len(members)]) if starts is None else starts
        return _BY_NAME[self.name](np.ascontiguousarray(members, np.int32), starts, budget, self.control)

    def subfamily(self, family: Family, budget: Budget) -> Family:
        """The sets that represent a family. Of equal weights, the earlier row is offered first."""
        self.control.reserve(16 * len(family) * family.q, "The family")
        order = np.argsort(-family.weights, kind="stable")
        return family.take(np.sort(order[self(renumbered(family, len(budget))[order], budget)]))
