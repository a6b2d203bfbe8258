"""Solving a `Problem` by the method that the user chose."""

from packing_dist.core.control import Control
from packing_dist.core.options import Options
from packing_dist.core.problem import Problem, Standing
from packing_dist.parallel.runner import Runner
from packing_dist.search.heuristics.greedy import first_packing
from packing_dist.solving.reasons import uncoverable
from packing_dist.solving.steps import AUTO
from packing_dist.solving.steps.sieve import sieved
from packing_dist.solving.turns import State, take_turns


def solve_problem(
    problem: Problem, options: Options, runner: Runner, control: Control, standing: Standing
) -> None:
    """Fill in `standing`, up to its `proved_by`. If `Stopped` is raised, it holds what is known."""
    state = State(problem, standing, runner, control, AUTO)
    standing.stats["sets_after_kernel"] = len(problem.family)
    if problem.admits(problem.family.rows[:0]):
        standing.offer(0, problem.family.rows[:0])
    bare = problem.cover is not None and uncoverable(problem.family, problem.cover) is not None
    if problem.p == 0 or problem.p > len(problem.family) or bare:
        standing.proved_by = "count"
    elif options.method == "auto":
        take_turns(state)
    else:
        from packing_dist.solving.paper import solve_by_paper

        # Only a run that a limit ends may show the greedy packing: the answer is the paper's own.
        first_packing(problem, quick := Standing())
        try:
            kernel = not options.no_kernel
            problem = sieved(state, thorough=True) if kernel else problem
            solve_by_paper(problem, options.method, options.reducer, runner, control, standing, kernel)
        finally:
            standing.learn(quick)
