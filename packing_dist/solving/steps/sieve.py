"""A quick pass of the sieve before the LP. It gives up early where it drops little."""

from dataclasses import replace

from packing_dist.core.control import now
from packing_dist.core.problem import Problem
from packing_dist.parallel.graphs.sieve import sieve_tree
from packing_dist.reducers.sieve import SIEVE
from packing_dist.solving.turns import State, Step


class Sieve(Step):
    sound_for = SIEVE

    def run(self, state: State, work: int) -> None:
        state.problem = sieved(state, thorough=False)


def sieved(state: State, thorough: bool, top: int = 1) -> Problem:
    problem, started = state.problem, now()
    state.control.report(f"Sieving {len(problem.family):,} sets")
    family = sieve_tree(problem.family, problem.p, state.runner, state.control, top=top, thorough=thorough)
    state.incumbent.stats["sets_after_kernel"] = len(family)
    state.incumbent.kernel_seconds += now() - started
    return replace(problem, family=family)
