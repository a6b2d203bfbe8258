"""The local searches in a thread, while a step runs that cannot take turns: a slow root LP, or HiGHS.

What they find there depends on the clock, so it counts only if a limit ends the solve. A finished solve has
the same sets anywhere.
"""

import copy
import math
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace

from packing_dist.core.control import Stopped
from packing_dist.core.problem import Incumbent
from packing_dist.solving.steps import local
from packing_dist.solving.steps.first_order import FirstOrderBound
from packing_dist.solving.turns import Method, State, take_turns

#: The background search starts only when the step has run for this many seconds.
DELAY = 0.2

BACKGROUND = Method(
    opening=(),
    turns=(local.Tabu, local.IteratedSearch, FirstOrderBound, local.Annealing, local.Neighbourhoods),
)


@contextmanager
def searching_in_background(state: State, wanted: bool = True) -> Iterator[None]:
    """Search locally on the other workers meanwhile. A lone worker does so only if a time limit is set."""
    runner = state.runner
    # A solve that counted work may end must give the same sets anywhere, too.
    is_counted = math.isfinite(state.control.settings.search.longest_turn)
    if not wanted or is_counted or (runner.workers == 1 and not state.control.has_deadline):
        yield
        return
    state.background.learn(state.incumbent)
    side = replace(
        state,
        incumbent=state.background,
        background=Incumbent(),
        control=state.control.branch(),
        method=BACKGROUND,
        first_order=copy.copy(state.first_order),
        background_jobs=max(runner.workers - (runner.client is None), 1),
    )
    over = threading.Event()
    with ThreadPoolExecutor(1, "packing-dist-background") as thread:
        future = thread.submit(_search, side, over)
        try:
            yield
        finally:
            over.set()
            side.control.cancel()
            future.result()


def _search(side: State, over: threading.Event) -> None:
    if side.incumbent.proved_by is None and not over.wait(DELAY):
        with suppress(Stopped, MemoryError):
            take_turns(side)
