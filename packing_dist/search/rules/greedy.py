"""A first packing of a problem with constraints."""

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.rules.program import Program

_SETS_PER_CHECK = 2048


def pack_greedily(
    problem: Problem, program: Program, order: I64, incumbent: Incumbent, control: Control
) -> None:
    """Go through the sets twice: for those that a demand needs, and for any that gain. Offer what is valid.

    With an exact count, each set leaves room in every constraint for the least that the later ones take.
    """
    room, needed = program.upper.tolist(), program.lower.tolist()
    everywhere = np.bincount(program.indices, minlength=len(room)) == len(program.weights)
    least = {
        at: int(program.values[program.indices == at].min()) for at in np.flatnonzero(everywhere).tolist()
    }
    chosen: set[int] = set()
    count = len(room) - 1
    for for_demands in [True] * (max(needed[:count], default=0) > 0) + [False]:
        for step, column in enumerate(map(int, order)):
            if step % _SETS_PER_CHECK == 0:
                control.check()
            if len(chosen) == problem.p:
                break
            if not (for_demands or needed[count] > 0 or program.weights[column] > 0):
                continue
            entries, later = program.entries(column), max(needed[count] - 1, 0)
            if column in chosen or any(value + later * least.get(at, 0) > room[at] for at, value in entries):
                continue
            if for_demands and not any(needed[at] > 0 < value for at, value in entries[:-1]):
                continue
            chosen.add(column)
            for at, value in entries:
                room[at] -= value
                needed[at] -= value
    offer_if_valid(problem, np.array(sorted(chosen), np.int64), incumbent)


def pack_for_totals(problem: Problem, program: Program, incumbent: Incumbent, control: Control) -> None:
    """While there is no packing, try the sets in the order that best serves each total."""
    rules = problem.constraints
    assert rules is not None
    for total in rules.totals:
        if incumbent.best is None:
            cells = total.cells[rules.places_of(problem.family)]
            order = np.lexsort((-program.weights, -cells if total.high is None else cells))
            pack_greedily(problem, program, order, incumbent, control)


def offer_if_valid(problem: Problem, chosen: I64, incumbent: Incumbent) -> bool:
    if valid := problem.admits(chosen):
        incumbent.offer_sets(problem.family, chosen)
    return valid
