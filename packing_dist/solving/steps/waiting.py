"""How the steps that may take for ever, the whole LP and HiGHS, leave time for the others.

They wait for some turns. Then the local search goes on beside them in a thread. What it finds there
depends on the clock, so it counts only if a limit ends the solve: a finished one has the same sets anywhere.
"""

import copy
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace

from packing_dist.core.control import Stopped
from packing_dist.core.problem import Incumbent
from packing_dist.solving.steps import dense, highs, local, relaxing, search
from packing_dist.solving.turns import Method, State, Step, take_turns

#: The LP waits while a turn has less work than the number of all members to this power. The simplex method's
#: own work grows faster. Where a walk may meet the bound and so spare us the LP, it waits for this much.
POWER, WORK_ON_TIES = 1.5, 200_000_000
#: A step that ends sooner than this many seconds gets no company.
DELAY = 0.2

BESIDE = Method(
    opening=(), turns=(local.Tabu, local.Refill, relaxing.Relaxing, local.Walk, local.Neighbourhoods)
)


class Waiting(Step):
    """Ends the turn before the steps that need the LP."""

    ends_turn = True

    def suits(self, state: State, work: int) -> bool:
        if state.search is not None or not relaxing.relaxes(state):
            return False
        until = max(len(state.problem.family.members) ** POWER, WORK_ON_TIES * state.shape.has_ties)
        return work < until or dense.leads(state)

    def run(self, state: State, work: int) -> None:
        pass


class Pricing(search.Pricing):
    def run(self, state: State, work: int) -> None:
        with company(state, wanted=state.shape.slow_lp):
            super().run(state, work)


class Highs(highs.Highs):
    def run(self, state: State, work: int) -> None:
        with company(state):
            super().run(state, work)


@contextmanager
def company(state: State, wanted: bool = True) -> Iterator[None]:
    """Search locally on the other workers meanwhile. A lone worker does so only if a time limit is set."""
    runner = state.runner
    if not wanted or (runner.workers == 1 and not state.control.has_deadline):
        yield
        return
    state.spare.learn(state.incumbent)
    side = replace(
        state,
        incumbent=state.spare,
        spare=Incumbent(),
        control=state.control.branch(),
        method=BESIDE,
        relaxed=copy.copy(state.relaxed),
        beside=max(runner.workers - (runner.client is None), 1),
    )
    over = threading.Event()
    with ThreadPoolExecutor(1, "packing-dist-beside") as thread:
        future = thread.submit(_run_beside, side, over)
        try:
            yield
        finally:
            over.set()
            side.control.cancel()
            future.result()


def _run_beside(side: State, over: threading.Event) -> None:
    if side.incumbent.proved_by is None and not over.wait(DELAY):
        with suppress(Stopped, MemoryError):
            take_turns(side)
