"""The sieve: a quick pass before the LP, and a full one only if the search gets long."""

from dataclasses import replace

from packing_dist.core.control import now
from packing_dist.core.problem import Problem
from packing_dist.parallel.graphs.sieve import sieve_tree
from packing_dist.solving.turns import State, Step

#: About what the full sieve spends on a set that it keeps.
WORK_PER_SET = 10_000
#: The search loses its progress when it starts again, which pays only if the sets shrink by this factor.
LEAST_SHRINKING = 2


class QuickSieve(Step):
    def run(self, state: State, work: int) -> None:
        state.problem = sieved(state, thorough=False)


class FullSieve(Step):
    once = True

    def suits(self, state: State, work: int) -> bool:
        return work > WORK_PER_SET * len(state.problem.family)

    def run(self, state: State, work: int) -> None:
        smaller = sieved(state, thorough=True)
        if LEAST_SHRINKING * len(smaller.family) < len(state.problem.family):
            state.problem, state.search, state.relaxed = smaller, None, None


def sieved(state: State, thorough: bool) -> Problem:
    problem, started = state.problem, now()
    state.control.report(f"Sieving {len(problem.family):,} sets")
    family = sieve_tree(problem.family, problem.p, state.runner, state.control, thorough=thorough)
    state.standing.stats["sets_after_kernel"] = len(family)
    state.standing.kernel_seconds += now() - started
    return replace(problem, family=family)
