"""Presolve of a problem in integers: reductions that need no search, in rounds while they find enough."""

from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from packing_dist.core.control import Control
from packing_dist.core.family import Family
from packing_dist.core.problem import Problem
from packing_dist.core.question import SoundFor
from packing_dist.search.presolve import arithmetic, sweeps
from packing_dist.search.presolve.reduced import Reduced
from packing_dist.search.presolve.sweeps import Sweep

#: A sweep is given up after this many steps, unless the caller allows more.
PATIENCE = 300_000
#: It may take this many more for each set or element that it has dropped, which would cost the LP as much.
_STEPS_PER_FIND = 10_000
_STEPS_PER_CALL = 1_000_000
#: Another round follows while the last one has dropped this share of all members.
_WORTH_A_ROUND = 0.02
_BYTES_PER_MEMBER = 80


class Keeps(IntEnum):
    """What is left of the packings. Whatever keeps all of them, with their weights, keeps the K best too."""

    OPTIMUM = 0
    ALL = 1


class Reduction(NamedTuple):
    """Each copes with a count, exact or not."""

    #: A function of `arithmetic`, or a rule of `sweeps`.
    rule: Callable[[Reduced], Reduced] | int
    keeps: Keeps
    sound_for: SoundFor
    #: Whether it can find anything.
    suits: Callable[[Reduced], bool] = lambda _: True

    def run(self, reduced: Reduced, control: Control, patience: int) -> Reduced:
        """Returns its argument if it finds nothing."""
        if not (
            len(reduced.problem.family) and self.sound_for.allows(reduced.problem) and self.suits(reduced)
        ):
            return reduced
        return self.rule(reduced) if callable(self.rule) else _swept(self.rule, reduced, control, patience)


def _has_cover(reduced: Reduced) -> bool:
    return reduced.problem.cover is not None


def _has_forced_sets(reduced: Reduced) -> bool:
    return _has_cover(reduced) and bool((reduced.degrees[reduced.problem.cover] == 1).any())


def _has_optional_elements(reduced: Reduced) -> bool:
    cover = reduced.problem.cover
    return cover is None or bool(reduced.degrees[~cover].any())


REDUCTIONS = {
    "count as cover": Reduction(arithmetic.count_as_cover, Keeps.ALL, SoundFor("cover")),
    "implied count": Reduction(arithmetic.count_implied_by_cover, Keeps.ALL, SoundFor("cover")),
    "forced sets": Reduction(sweeps.FORCED_SETS, Keeps.ALL, SoundFor("cover"), _has_forced_sets),
    "lone sets": Reduction(arithmetic.lone_covering_sets, Keeps.ALL, SoundFor("cover"), _has_forced_sets),
    "implied elements": Reduction(sweeps.IMPLIED_ELEMENTS, Keeps.ALL, SoundFor("cover")),
    "supersets": Reduction(sweeps.SUPERSETS, Keeps.OPTIMUM, SoundFor("cover")),
    "weight transfer": Reduction(arithmetic.transferred_weights, Keeps.OPTIMUM, SoundFor("cover")),
    "blocking sets": Reduction(sweeps.BLOCKING_SETS, Keeps.ALL, SoundFor("cover"), _has_cover),
    "merged cliques": Reduction(sweeps.MERGED_CLIQUES, Keeps.ALL, SoundFor("cover"), _has_optional_elements),
    "outweighed sets": Reduction(
        sweeps.OUTWEIGHED_SETS, Keeps.OPTIMUM, SoundFor("cover"), _has_optional_elements
    ),
}


def presolved(problem: Problem, control: Control, keeps: Keeps, patience: int = PATIENCE) -> Reduced | None:
    """The problem after all reductions that keep at least so much. None if it has no packing."""
    control.reserve(_BYTES_PER_MEMBER * len(problem.family.members), "Presolve")
    reduced = Reduced.of(problem)
    while True:
        before = len(reduced.problem.family.members)
        for reduction in REDUCTIONS.values():
            control.check()
            if (
                reduction.keeps >= keeps
                and (reduced := reduction.run(reduced, control, patience)).is_infeasible
            ):
                return None
        if len(reduced.problem.family.members) >= (1 - _WORTH_A_ROUND) * before:
            reduced = arithmetic.with_plain_count(reduced)
            return None if reduced.is_infeasible else reduced


def _swept(rule: int, reduced: Reduced, control: Control, patience: int) -> Reduced:
    state = Sweep.of(reduced.problem, reduced.holders)

    def left() -> int:
        return int(np.count_nonzero(state.alive) + np.count_nonzero(state.active))

    at, steps, found, before = 0, 0, 0, left()
    while at >= 0 and steps <= (allowed := patience + _STEPS_PER_FIND * found):
        control.check()
        at, steps = sweeps.sweep(state, rule, at, min(allowed, steps + _STEPS_PER_CALL))
        found = before - left()
    if not found and not len(state.joins):
        return reduced
    # An element of the cover that no set holds was never active, and must still be covered.
    cover = state.cover & (state.active | (reduced.degrees == 0))
    return reduced.with_sets(_rebuilt(reduced.problem.family, state), cover)


def _rebuilt(family: Family, state: Sweep) -> Family:
    """The sets that are alive, with their active elements and those that they have joined."""
    members, sizes = family.members, family.counts(state.active)
    members = members[state.active[members] & np.repeat(state.alive, family.sizes)]
    offsets = np.concatenate([[0], np.cumsum(sizes[state.alive])])
    kept = Family(
        offsets, members, family.weights[state.alive], family.rows[state.alive], family.n, family.coordinates
    )
    if not len(state.joins):
        return kept
    sets, elements = state.joins[np.argsort(state.joins[:, 0], kind="stable")].T
    members = np.insert(members, offsets[sets + 1], elements)
    offsets = offsets + np.searchsorted(sets, np.arange(len(offsets)))
    return replace(kept, offsets=offsets, members=members, coordinates=0)
