"""A pack: the instances of one task, with what a worker needs to solve them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from packing_dist.batch.groups import Block
from packing_dist.batch.inputs import Input
from packing_dist.batch.rows import Answer, Ticket
from packing_dist.formats import ReadOptions


@dataclass(frozen=True)
class Pack:
    """Ticket i stands for ``inputs[i]`` or, under --group-by, for group i of `block`."""

    tickets: Sequence[Ticket]
    read: ReadOptions
    inputs: Sequence[Input] = ()
    block: Block | None = None
    #: A large instance is alone in its pack, and gets task graphs of its own.
    large: bool = False
    #: How many workers have died over a pack of one instance.
    deaths: int = 0

    def __len__(self) -> int:
        return len(self.tickets)

    def subset(self, positions: Sequence[int]) -> "Pack":
        """The instances at these ascending positions."""
        if len(positions) == len(self):
            return self
        return replace(
            self,
            tickets=[self.tickets[i] for i in positions],
            inputs=[self.inputs[i] for i in positions] if self.inputs else (),
            block=None if self.block is None else self.block.subset(np.array(positions, np.int64)),
        )


@dataclass
class Outcome:
    """What came of a pack. Instances with no answer go back in the queue."""

    answers: dict[int, Answer] = field(default_factory=dict)
    #: If the worker died: how.
    death: str | None = None
    #: The instance that the worker died at or, with no death, that is too slow to share a pack.
    culprit: int | None = None
