"""The loop of the default method: the steps take turns until one of them proves the answer.

Work is counted, in units of about a nanosecond, and never timed. So every machine and scheduler gives the
same sets.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from packing_dist.core.control import Control, Stopped
from packing_dist.core.guard import guarded
from packing_dist.core.problem import BY_BOUND, Incumbent, Problem
from packing_dist.core.question import SoundFor
from packing_dist.parallel.graphs.each import run_each
from packing_dist.parallel.runner import Runner
from packing_dist.result import Status
from packing_dist.search.dealing import RunJobs
from packing_dist.search.lp.first_order import FirstOrder
from packing_dist.search.lp.root import RootLp
from packing_dist.search.tree.deepening import BranchAndBound
from packing_dist.solving.traits import Traits

#: The work of the first turn. Most problems with a small p are proved within it.
FIRST_WORK = 20_000_000
#: With turns that grow by this factor, the earlier ones together cost less than the last.
GROWTH = 3


@dataclass
class State:
    """What the steps of one solve share. An opening step may shrink `problem`, keeping its optimum."""

    problem: Problem
    incumbent: Incumbent
    runner: Runner
    control: Control
    method: "Method"
    #: Branch and bound, once the root LP has been solved.
    tree: BranchAndBound | None = None
    #: Approximate duals, where the root LP takes long.
    first_order: FirstOrder | None = None
    #: What the background search has found. That depends on the clock, so only a solve cut short uses it.
    background: Incumbent = field(default_factory=Incumbent)
    #: In the background search, how many jobs it may run at once. Otherwise 0.
    background_jobs: int = 0
    _traits: Traits | None = None

    @property
    def traits(self) -> Traits:
        if self._traits is None or self._traits.problem is not self.problem:
            self._traits = Traits(self.problem, self.incumbent, self.control)
        return self._traits

    @property
    def lp(self) -> RootLp | FirstOrder | None:
        """What has the best duals so far."""
        return self.first_order if self.tree is None else self.tree.root

    @property
    def search(self) -> BranchAndBound:
        """`tree`, for the steps that come after column generation."""
        assert self.tree is not None
        return self.tree

    @property
    def run_jobs(self) -> RunJobs:
        return partial(run_each, self.runner, self.control)

    @property
    def meets_bound(self) -> bool:
        weight, bound = self.incumbent.weight, self.incumbent.bound
        return weight is not None and bound is not None and weight + self.problem.slack >= bound

    def settle(self, step: str) -> None:
        """Credit `step` with the proof if the incumbent has met the bound."""
        if self.meets_bound:
            self.incumbent.proved_by = step

    def solve(self, part: Problem, incumbent: Incumbent, method: "Method | None" = None) -> None:
        """Solve another problem, by default with the same steps. It has a guard of its own, so that the
        caller can pass on what was found even if an engine never returns."""
        take_turns(State(part, incumbent, self.runner, self.control, method or self.method), guard=True)


class Step(ABC):
    """One way to improve the incumbent or lower the bound. Each solve makes its own instance."""

    #: The step gets no further turn after it has run.
    once = False
    #: It is skipped on a problem with any other feature.
    sound_for = SoundFor()
    #: When it has run, the steps after it lose this turn.
    ends_turn = False
    #: As the first opening step it needs no guard, since it is plain Python and takes under a millisecond.
    is_brief = False

    def suits(self, state: State, work: int) -> bool:
        """Whether to run in a turn of this much work. It must cost next to nothing."""
        return True

    @abstractmethod
    def run(self, state: State, work: int) -> None:
        """Do this step's share of `work` on ``state.incumbent``, and set its `proved_by` after a proof."""


class Method(NamedTuple):
    #: Each of these is asked once, before the turns.
    opening: Sequence[type[Step]]
    turns: Sequence[type[Step]]


def take_turns(state: State, guard: bool = False) -> None:
    """Run the steps up to a proof. With `guard`, all but a brief first one run under a guard of their own."""
    opening = _made(state.method.opening, state)
    brief = int(bool(opening) and opening[0].is_brief)
    with _settled_if_stopped(state):
        if _opens(opening[:brief], state):
            return
        if guard:
            guarded(partial(_take_turns, opening[brief:], state), state.control)
        else:
            _take_turns(opening[brief:], state)


@contextmanager
def _settled_if_stopped(state: State) -> Iterator[None]:
    """When a limit ends the steps, the background's finds count. A packing that meets its bound is proved."""
    incumbent = state.incumbent
    incumbent.fallback = state.background
    try:
        yield
    except (Stopped, MemoryError) as error:
        if getattr(error, "status", None) == Status.WITHIN_GAP:
            raise
        known = incumbent.when_stopped()
        incumbent.best, incumbent.bound = known.best, known.bound
        state.settle(BY_BOUND)
        if incumbent.proved_by is None:
            raise


def _opens(steps: list[Step], state: State) -> bool:
    """Whether one of these opening steps proves the answer."""
    return any(step.suits(state, FIRST_WORK) and _proves(step, state, FIRST_WORK) for step in steps)


def _take_turns(opening: list[Step], state: State) -> None:
    if _opens(opening, state):
        return
    steps, work = _made(state.method.turns, state), FIRST_WORK
    while True:
        idle = True
        for step in list(steps):
            if step.suits(state, work):
                if _proves(step, state, work):
                    return
                idle = False
                if step.once:
                    steps.remove(step)
                if step.ends_turn:
                    break
        if idle:  # Only a method without a search can run out of steps.
            return
        work *= GROWTH
        if work > state.control.settings.search.longest_turn:
            raise Stopped(Status.TIME_LIMIT)


def _made(kinds: Sequence[type[Step]], state: State) -> list[Step]:
    left_out = state.control.settings.search.steps_left_out
    return [
        kind() for kind in kinds if kind.sound_for.allows(state.problem) and kind.__name__ not in left_out
    ]


def _proves(step: Step, state: State, work: int) -> bool:
    step.run(state, work)
    if state.incumbent.proved_by is not None:
        return True
    state.control.check()
    state.incumbent.review()
    return False
