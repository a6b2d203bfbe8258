"""The K best packings that a search has met."""

import bisect
from dataclasses import dataclass, field

import numpy as np

from packing_dist.core.arrays import I64


class Unsuited(Exception):
    """An engine cannot list any more of the best packings, although there may be more."""


@dataclass
class Kept:
    """Up to `count` different packings with their weights, the best first. Of ties the earlier one stays."""

    count: int = 1
    packings: list[tuple[int, I64]] = field(default_factory=list)
    _seen: set[bytes] = field(default_factory=set)

    @property
    def to_beat(self) -> int | None:
        """The weight of the last packing, once the list is full."""
        return self.packings[-1][0] if len(self.packings) == self.count else None

    def offer(self, weight: int, rows: I64) -> None:
        rows = np.sort(rows)
        if (self.to_beat is None or weight > self.to_beat) and rows.tobytes() not in self._seen:
            self._seen.add(rows.tobytes())
            bisect.insort(self.packings, (weight, rows), key=lambda packing: -packing[0])
            if len(self.packings) > self.count:
                self._seen.remove(self.packings.pop()[1].tobytes())
