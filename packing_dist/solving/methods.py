"""Solving a `Problem` by the method that the user chose."""

from packing_dist.core.control import Control
from packing_dist.core.guard import is_guarded
from packing_dist.core.options import Options
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.core.question import SoundFor
from packing_dist.core.rules import RULES
from packing_dist.core.values import flag
from packing_dist.errors import InputError
from packing_dist.parallel.runner import Runner
from packing_dist.search.local.greedy import first_packing
from packing_dist.solving.reasons import uncoverable
from packing_dist.solving.steps import AUTO
from packing_dist.solving.steps.rules import WITH_RULES
from packing_dist.solving.steps.sieve import sieved
from packing_dist.solving.turns import State, take_turns

_COUNTING = SoundFor("cover", *RULES)


def solve_problem(
    problem: Problem, options: Options, runner: Runner, control: Control, incumbent: Incumbent
) -> None:
    """Fill in `incumbent`, up to its `proved_by`. If `Stopped` is raised, it holds what is known."""
    state = State(problem, incumbent, runner, control, AUTO if problem.constraints is None else WITH_RULES)
    incumbent.stats["sets_after_kernel"] = len(problem.family)
    if _COUNTING.allows(problem) and _settled_by_counting(problem, incumbent):
        incumbent.proved_by = "count"
    elif options.method == "auto":
        take_turns(state, guard=not is_guarded())
        if incumbent.proved_by is None:
            raise InputError(f"No method takes {' with '.join(map(flag, sorted(problem.features)))}.")
    else:
        from packing_dist.solving.paper import solve_by_paper

        # `Options` has refused every feature that the paper lacks.
        # Only a run that a limit ends may show the greedy packing: the answer is the paper's own.
        incumbent.fallback = Incumbent()
        first_packing(problem, incumbent.fallback)
        kernel = not options.no_kernel
        problem = sieved(state, thorough=True) if kernel else problem
        solve_by_paper(problem, options.method, options.reducer, runner, control, incumbent, kernel)


def _settled_by_counting(problem: Problem, incumbent: Incumbent) -> bool:
    """Offer the empty packing if it is one. Returns whether there can be no other."""
    if problem.admits(problem.family.rows[:0]):
        incumbent.offer(0, problem.family.rows[:0])
    bare = problem.cover is not None and uncoverable(problem.family, problem.cover) is not None
    return problem.p == 0 or problem.p > len(problem.family) or bare
