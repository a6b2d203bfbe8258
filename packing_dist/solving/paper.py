"""Running the paper's algorithms: on request to the end, or as a step of `auto` within a budget of work."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from packing_dist.core.control import Control, Stopped
from packing_dist.core.problem import Problem, Standing
from packing_dist.paper.dm import check_dm_input, dm_alg
from packing_dist.paper.kernel import kernel_of
from packing_dist.paper.table import Layer, Rules, Step, fill_layer
from packing_dist.paper.wdm import wdm_alg
from packing_dist.paper.wsp import wsp_alg
from packing_dist.parallel.graphs.paper import dm_layers, table_layer
from packing_dist.parallel.runner import Runner
from packing_dist.reducers.reducer import Reducer
from packing_dist.result import Status
from packing_dist.search.frontier import OutOfWork, sweep_frontier

#: `table_bound` says this for anything larger.
HOPELESS = 1 << 60
# Work, in nanoseconds or so: for a batch of sets, and for each entry that it makes.
_BATCH_WORK, _ENTRY_WORK = 600_000, 3000
_WORK_FOR_A_GRAPH = 500_000_000
_TASK_BYTES = 256 << 20


def solve_by_paper(
    problem: Problem, method: str, reducer: str, runner: Runner, control: Control, standing: Standing
) -> None:
    """Take the kernel, then run WDM-Alg, WSP-Alg or DM-Alg on it. What `standing` knows is not used."""
    if method == "dm":
        check_dm_input(problem.family)
    reduce = Reducer(reducer, control)
    control.report("Kernel")
    # The paper's kernels use K-Alg, and a separating collection of the whole universe is out of reach.
    for_kernel = Reducer("rank", control) if reducer == "separating" else reduce
    problem = replace(problem, family=kernel_of(problem.family, problem.p, for_kernel))
    standing.stats["sets_after_kernel"] = len(problem.family)
    if method == "dm":
        for rows in dm_alg(problem.family, problem.p, reduce, partial(_dm_fill, runner, standing)):
            if len(rows) == problem.p or not problem.exact:
                standing.offer(len(rows) * int(problem.family.weights[0]), rows)
    else:
        algorithm = wdm_alg if method == "wdm" else wsp_alg
        _read_layers(algorithm(problem, reduce, partial(table_layer, runner)), problem, standing)
    _proved(standing, method)


def try_tables(problem: Problem, work: int, runner: Runner, control: Control, standing: Standing) -> bool:
    """Solve by tables if that takes no more than `work`, in units of about a nanosecond, and fits in memory.

    A narrow frontier keeps the cells small at any p. Failing that, representative families do at a small p.
    """
    work = int(min(work, HOPELESS))
    affordable = table_work(problem) <= 4 * work
    for attempt, allowed in (
        (_by_frontier, work // 4 if affordable else work),
        (_by_reducer, work * affordable),
    ):
        try:
            if allowed:
                attempt(problem, allowed, runner, control, standing)
                _proved(standing, "tables")
                return True
        except OutOfWork:
            continue
        except Stopped as stop:
            if stop.status != Status.MEMORY_LIMIT:
                raise
    return False


def table_bound(problem: Problem) -> int:
    """The most entries that a cell of WDM-Alg (for a matching) or WSP-Alg can hold."""
    return max(_cell_bounds(problem))


def table_work(problem: Problem) -> int:
    """The work of those tables, in the units of `try_tables`, if every cell is as large as it can be."""
    bounds = _cell_bounds(problem)
    batches = min(len(problem.family), problem.family.n) * len(bounds)
    return min(batches * _BATCH_WORK + len(problem.family) * sum(bounds) * _ENTRY_WORK, HOPELESS * 8)


def _cell_bounds(problem: Problem) -> list[int]:
    p, q, coordinates = problem.p, problem.family.q, problem.family.coordinates
    if p * max(q, coordinates) > 400:
        return [HOPELESS]
    if coordinates:
        return [min(math.comb(p, i) ** (coordinates - 1), HOPELESS) for i in range(p)]
    return [min(math.comb(q * p - i, (q - 1) * i), HOPELESS) for i in range(p)]


def _by_frontier(problem: Problem, work: int, _: Runner, control: Control, standing: Standing) -> None:
    chosen, standing.stats["largest_family"] = sweep_frontier(problem, work, control)
    if chosen is not None:
        standing.offer_sets(problem.family, chosen)


def _by_reducer(problem: Problem, work: int, runner: Runner, control: Control, standing: Standing) -> None:
    def fill(rules: Rules, i: int, steps: list[Step], held: int) -> Layer:
        nonlocal work
        cost = sum(
            _BATCH_WORK + len(s) * len(step.source) * _ENTRY_WORK for step in steps for s in step.batches
        )
        work -= cost
        if work < 0:
            raise OutOfWork
        if cost < _WORK_FOR_A_GRAPH:
            return fill_layer(rules, i, steps, held)
        # A task that runs out of memory ends the whole solve, so make sure that none will.
        entry = 4 * (problem.family.q + 2) * (i + 1)
        control.reserve(held + _TASK_BYTES + 8 * len(steps) * table_bound(problem) * entry, "The table")
        return table_layer(runner, rules, i, steps, held)

    reduce = Reducer("greedy", control)
    problem = replace(problem, family=kernel_of(problem.family, problem.p, reduce))
    algorithm = wdm_alg if problem.family.coordinates else wsp_alg
    _read_layers(algorithm(problem, reduce, fill), problem, standing)


def _read_layers(layers: Iterator[Layer], problem: Problem, standing: Standing) -> None:
    """Step 12, after each layer. The last cell begins with the heaviest i sets that can open a solution, and
    each of the others weighs at most as much as the heaviest set."""
    heaviest = int(problem.family.weights.max())
    for i, layer in enumerate(layers, 1):
        _note_largest(standing, max(map(len, layer.values())))
        cell = layer[max(layer)]
        if i == problem.p or not problem.exact:
            standing.offer(int(cell.weights[0]), cell.rows[0])
        standing.tighten(int(cell.weights[0]) + (problem.p - i) * heaviest)


def _dm_fill(runner: Runner, standing: Standing, i: int, work: list) -> list[Layer]:
    layers = dm_layers(runner, i, work)
    _note_largest(standing, max((len(cells) for layer in layers for cells in layer.values()), default=0))
    return layers


def _note_largest(standing: Standing, size: int) -> None:
    standing.stats["largest_family"] = max(standing.stats.get("largest_family", 0), size)


def _proved(standing: Standing, method: str) -> None:
    if standing.weight is not None:
        standing.tighten(standing.weight)
    standing.proved_by = method
