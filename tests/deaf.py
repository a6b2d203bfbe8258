"""An engine that never looks at the limits."""

import signal
import threading

from packing_dist.core import control
from packing_dist.solving.steps.opening import TinySearch

#: The best packing is rows 1 and 3 with 12, and the two heaviest sets weigh 14.
SETS, WEIGHTS = [("a", "b"), ("b", "c"), ("c", "d"), ("a", "e")], [5, 8, 6, 4]
#: A time limit that only `pass_the_limit` reaches.
LIMIT = 1000


def pass_the_limit():
    control._clock.lost -= LIMIT


def press_ctrl_c():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


def first_step(run, patch=setattr):
    """Put `run` in the place of the first step, as one that is not brief."""
    patch(TinySearch, "run", run)
    patch(TinySearch, "is_brief", False)


def deaf_step(end, release, find=lambda state: None):
    """A `Step.run` that finds rows 0 and 2, makes the solve `end`, and then waits for `release`."""

    def run(step, state, work):
        state.incumbent.offer_sets(state.problem.family, [0, 2])
        find(state)
        end()
        release.wait()

    return run
