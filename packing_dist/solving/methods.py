"""The steps of a solve. Each ends it as soon as the answer is proved.

Steps take turns by counted work, in units of about a nanosecond, and never by the clock. So every machine
and scheduler gives the same sets.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from packing_dist.core.control import Control, now
from packing_dist.core.problem import Problem, Standing
from packing_dist.parallel.graphs.search import explore_all
from packing_dist.parallel.graphs.sieve import sieve_tree
from packing_dist.parallel.runner import Runner
from packing_dist.search.components import solve_by_components
from packing_dist.search.heuristics.greedy import first_packing
from packing_dist.search.heuristics.walk import walk
from packing_dist.search.highs.mip import highs_allowance, try_highs
from packing_dist.search.tree.rounds import Search
from packing_dist.search.tree.small import MOST_SETS, solve_small_groups
from packing_dist.solving.reasons import shortage

_FIRST_WORK = 20_000_000
_SIEVE_WORK_PER_SET, _WALK_PER_SET = 10_000, 200
#: From here on the LP costs enough for a local search to go first.
_LARGE_P = 60
#: What it costs just to see whether the frontier is narrow.
_TABLE_WORK_PER_MEMBER = 100
_LAST_TABLE_WORK = 100_000_000
_MOST_WORK_ON_CHANCE = 2_000_000_000


def solve_problem(
    problem: Problem, method: str, reducer: str, runner: Runner, control: Control, standing: Standing
) -> None:
    """Fill in `standing`, up to its `proved_by`. If `Stopped` is raised, it holds what is known."""
    standing.stats["sets_after_kernel"] = len(problem.family)
    if not problem.exact or problem.p == 0:
        standing.offer(0, problem.family.rows[:0])
    if problem.p == 0 or problem.p > len(problem.family):
        standing.proved_by = "count"
    elif method == "auto":
        _auto(runner, control, problem, standing)
    else:
        from packing_dist.solving.paper import solve_by_paper

        # Only a run that a limit ends may show the greedy packing: the answer is the paper's own.
        first_packing(problem, quick := Standing())
        try:
            problem = _sieved(problem, runner, control, standing, thorough=True)
            solve_by_paper(problem, method, reducer, runner, control, standing)
        finally:
            standing.learn(quick)


def _auto(runner: Runner, control: Control, problem: Problem, standing: Standing) -> None:
    if _solve_small(problem, standing):
        return
    first_packing(problem, standing)
    problem = _sieved(problem, runner, control, standing, thorough=False)
    if problem.p > _LARGE_P and standing.weight != standing.bound:
        walk(problem, problem.family.weights, 1.0, _WALK_PER_SET * len(problem.family), standing, control)
    if standing.weight == standing.bound:
        standing.proved_by = "greedy"
        return
    if standing.best is None and shortage(problem.family, problem.p):
        standing.proved_by = "count"
        return

    search = Search(problem, standing, control)
    explore, work = partial(explore_all, runner, control), _FIRST_WORK
    sieved = had_highs = False
    while search.run(work, explore):
        search.walk(work // 10)
        if standing.proved_by or solve_by_components(
            search.core(), partial(_auto, runner, control), control, standing
        ):
            return
        if not sieved and work > _SIEVE_WORK_PER_SET * len(problem.family):
            sieved, smaller = True, _sieved(problem, runner, control, standing, thorough=True)
            if 2 * len(smaller.family) < len(problem.family):
                problem, search = smaller, Search(smaller, standing, control)
                continue
        # Without a search of our own, HiGHS comes next and for good, so the tables get one proper try.
        share = _LAST_TABLE_WORK if search.basis is None else work // 8
        if _try_tables(search.core(), share, runner, control, standing):
            return
        if not had_highs and (nodes := highs_allowance(search)):
            had_highs = True
            try_highs(search, nodes, standing, control)
        elif work > _FIRST_WORK:
            search.dive(work // 10, explore)
        work *= 3


def _try_tables(problem: Problem, work: int, runner: Runner, control: Control, standing: Standing) -> bool:
    from packing_dist.solving.paper import table_work, try_tables

    if work < _TABLE_WORK_PER_MEMBER * len(problem.family.members):
        return False
    # Beyond this, a try with no guarantee would only keep the search's workers waiting.
    worthwhile = work < _MOST_WORK_ON_CHANCE or table_work(problem) <= work
    return worthwhile and try_tables(problem, work, runner, control, standing)


def _solve_small(problem: Problem, standing: Standing) -> bool:
    family = problem.family
    if len(family) > MOST_SETS:
        return False
    small = solve_small_groups(family, np.array([0, len(family)]), problem.p, not problem.exact)
    if small.finished[0]:
        if small.feasible[0]:
            standing.offer(int(small.weights[0]), family.rows[small.chosen])
        standing.proved_by = "search"
    return bool(small.finished[0])


def _sieved(
    problem: Problem, runner: Runner, control: Control, standing: Standing, thorough: bool
) -> Problem:
    control.report(f"Sieving {len(problem.family):,} sets")
    started = now()
    family = sieve_tree(problem.family, problem.p, runner, control, thorough=thorough)
    standing.stats["sets_after_kernel"] = len(family)
    standing.kernel_seconds += now() - started
    return replace(problem, family=family)
