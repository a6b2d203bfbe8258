"""A pack: the instances of one task, with what a worker needs to solve them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from packing_dist.batch.planning.blocks import Block
from packing_dist.batch.planning.inputs import Input
from packing_dist.batch.store.rows import Answers
from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.core.options import Options
from packing_dist.formats import ReadOptions


@dataclass(frozen=True)
class Pack:
    """Ticket i stands for ``inputs[i]`` or for group i of `block`, solved under ``options[i]``."""

    #: See `rows.tickets`.
    tickets: pa.Table
    options: Sequence[Options]
    read: ReadOptions
    inputs: Sequence[Input] = ()
    block: Block | None = None
    #: A large instance is alone in its pack, and gets task graphs of its own.
    large: bool = False
    #: How many workers have died over a pack of one instance.
    deaths: int = 0

    def __len__(self) -> int:
        return len(self.tickets)

    def subset(self, positions: Sequence[int] | I64) -> "Pack":
        """The instances at these ascending positions."""
        if len(positions) == len(self):
            return self
        picks = np.array(positions, np.int64)
        return replace(
            self,
            tickets=self.tickets.take(bridge.to_arrow(picks)),
            options=[self.options[i] for i in picks.tolist()],
            inputs=[self.inputs[i] for i in positions] if self.inputs else (),
            block=None if self.block is None else self.block.subset(picks),
        )


def unanswered(pack: Pack, answers: Sequence[Answers]) -> list[int]:
    left = np.ones(len(pack), np.bool_)
    for some in answers:
        left[some.positions] = False
    return np.flatnonzero(left).tolist()


class Scheduling(NamedTuple):
    """Where an instance's own task graphs run: in its worker process, or on the cluster at an address."""

    scheduler: str = "sync"
    threads: int | None = None
    security: Any = None


@dataclass
class PackOutcome:
    """What came of a pack. Instances with no answer go back in the queue."""

    answers: list[Answers] = field(default_factory=list)
    #: If the worker died: how.
    death: str | None = None
    #: The instance that the worker died at or, with no death, that is too slow to share a pack.
    culprit: int | None = None
