"""The loop of the default method: the steps take turns until one of them proves the answer.

Work is counted, in units of about a nanosecond, and never timed. So every machine and scheduler gives the
same sets.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from packing_dist.core.control import Control, Stopped
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.core.question import SoundFor
from packing_dist.parallel.runner import Runner
from packing_dist.result import Status
from packing_dist.search.lp.first_order import FirstOrder
from packing_dist.search.tree.rounds import Search
from packing_dist.solving.shape import Shape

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
    #: The prices of `problem` and the search that rests on them, once a step has found them.
    search: Search | None = None
    #: Approximate prices of `problem`, where the others take long.
    relaxed: FirstOrder | None = None
    #: What was found beside other steps. That depends on the clock, so only a solve cut short uses it.
    spare: Incumbent = field(default_factory=Incumbent)
    #: In a local search beside another step, the number of its tasks. Otherwise 0.
    beside: int = 0
    _shape: Shape | None = None

    @property
    def shape(self) -> Shape:
        if self._shape is None or self._shape.problem is not self.problem:
            self._shape = Shape(self.problem, self.incumbent, self.control)
        return self._shape

    def settle(self, step: str) -> None:
        """Credit `step` with the proof if the best packing has met the bound."""
        weight, bound = self.incumbent.weight, self.incumbent.bound
        if weight is not None and bound is not None and weight + self.problem.slack >= bound:
            self.incumbent.proved_by = step

    @property
    def priced(self) -> Search:
        """`search`, for the steps that come after pricing."""
        assert self.search is not None
        return self.search

    def solve(self, part: Problem, incumbent: Incumbent) -> None:
        """Solve another problem with the same steps."""
        take_turns(State(part, incumbent, self.runner, self.control, self.method))


class Step(ABC):
    """One way to raise the best packing or lower the bound. Each solve makes its own instance."""

    #: The step gets no further turn after it has run.
    once = False
    #: It is skipped on a problem with any other feature.
    sound_for = SoundFor()
    #: When it has run, the steps after it lose this turn.
    ends_turn = False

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


def take_turns(state: State) -> None:
    try:
        _take_turns(state)
    except (Stopped, KeyboardInterrupt, MemoryError) as error:
        if getattr(error, "status", None) != Status.WITHIN_GAP:
            with suppress(Stopped):  # The reason for the end stays the first one.
                state.incumbent.learn(state.spare)
        raise


def _take_turns(state: State) -> None:
    for step in _made(state.method.opening, state.problem):
        if step.suits(state, FIRST_WORK) and _proves(step, state, FIRST_WORK):
            return
    steps, work = _made(state.method.turns, state.problem), FIRST_WORK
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


def _made(kinds: Sequence[type[Step]], problem: Problem) -> list[Step]:
    return [kind() for kind in kinds if kind.sound_for.allows(problem)]


def _proves(step: Step, state: State, work: int) -> bool:
    step.run(state, work)
    if state.incumbent.proved_by is not None:
        return True
    state.control.check()
    state.incumbent.review()
    return False
